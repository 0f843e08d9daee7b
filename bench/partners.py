"""Registers the partners with Matric."""

import ssl
from base64 import b64decode
from xml.etree import ElementTree

from . import saml
from .browser import Browser
from .matric import Matric
from .process import wait_until

PATH = "/idp/profile/SAML2/Redirect/SSO"
# Six, with subject-id and eduPersonAssurance.
RELEASE = ["--release", "mail,givenName,sn,displayName", "--consent", "exempt"]


def trust(matric: Matric, partner: str = saml.PLAIN) -> saml.Route:
    """Matric must be serving. Returns once it knows the partner."""
    source = ["--entity-id", partner, "--endpoint", f"{partner}/acs"]
    key = None
    if partner == saml.ENCRYPTING:
        key, certificate = saml.make_key(matric.folder / "partner")
        source += ["--cert", str(certificate)]
    elif partner == saml.ECDSA:
        matric.run("key", "add", "--ecdsa")
        matric.run("key", "switch", "--ecdsa", "--now")
        source = [str(matric.folder / "partner.xml")]
        (matric.folder / "partner.xml").write_text(saml.ecdsa_metadata())
    matric.run("partner", "add", *source, *RELEASE)

    is_ecdsa = partner == saml.ECDSA
    signer = matric.folder / ("ecdsa.crt" if is_ecdsa else "rsa.crt")
    route = saml.Route(matric.url, PATH, partner, signer, key)
    with Browser(matric.url) as browser:
        wait_until(lambda: browser.open(route.request()).status == 200, partner)
        wait_until(lambda: len(_certificates(browser)) > is_ecdsa, "the new key")
        signer.write_text(_certificates(browser)[is_ecdsa])
    return route


def _certificates(browser: Browser) -> list[str]:
    metadata = ElementTree.fromstring(browser.open("/idp/metadata").source)
    found = metadata.iterfind(".//{*}KeyDescriptor[@use='signing']//{*}X509Certificate")
    return [ssl.DER_cert_to_PEM_cert(b64decode(each.text or "")) for each in found]
