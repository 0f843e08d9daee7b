"""The partners' side: their keys, their requests, and their check of a response."""

import base64
import secrets
import time
import zlib
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote
from xml.etree import ElementTree

from .process import BenchError, run

SAML = "urn:oasis:names:tc:SAML"
MORE = "http://www.w3.org/2001/04/xmldsig-more#"
PLAIN = "https://plain.example.org/sp"
ENCRYPTING = "https://encrypting.example.org/sp"
ECDSA = "https://ecdsa.example.org/sp"
ATTRIBUTES = 6


def make_key(stem: Path) -> tuple[Path, Path]:
    """An RSA-2048 key and its certificate."""
    key, certificate = stem.with_suffix(".key"), stem.with_suffix(".crt")
    options = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=bench"]
    run("openssl", *options, "-keyout", key, "-out", certificate)
    return key, certificate


def ecdsa_metadata() -> str:
    return f"""<EntityDescriptor xmlns="{SAML}:2.0:metadata" entityID="{ECDSA}">
<Extensions><SigningMethod xmlns="{SAML}:metadata:algsupport" Algorithm="{MORE}ecdsa-sha256"/>
</Extensions><SPSSODescriptor protocolSupportEnumeration="{SAML}:2.0:protocol">
<AssertionConsumerService Binding="{SAML}:2.0:bindings:HTTP-POST" Location="{ECDSA}/acs" index="0"/>
</SPSSODescriptor></EntityDescriptor>"""


@dataclass
class Route:
    """From one partner to one identity provider and back."""

    url: str
    path: str
    partner: str
    # The identity provider's, and the partner's if it gets encrypted assertions.
    certificate: Path
    decryption_key: Path | None = None

    def request(self) -> str:
        now = time.strftime("%FT%TZ", time.gmtime())
        xml = (
            f'<AuthnRequest xmlns="{SAML}:2.0:protocol" ID="_{secrets.token_hex(16)}" '
            f'Version="2.0" IssueInstant="{now}" Destination="{self.url}{self.path}">'
            f'<Issuer xmlns="{SAML}:2.0:assertion">{self.partner}</Issuer></AuthnRequest>'
        )
        packed = base64.b64encode(zlib.compress(xml.encode(), wbits=-15))
        return f"{self.path}?SAMLRequest={quote(packed, safe='')}"

    def verify(self, response: str) -> None:
        """Fails unless it has one good signature of the right kind, and all the attributes."""
        file = self.certificate.with_name("response.xml")
        file.write_bytes(base64.b64decode(response))
        trusted = ["--enabled-key-data", "key-name", "--pubkey-cert-pem", str(self.certificate)]
        run("xmlsec1", "--verify", *trusted, "--id-attr:ID", "Response", file)
        if self.decryption_key:
            xml = run("xmlsec1", "--decrypt", "--privkey-pem", self.decryption_key, file)
        else:
            xml = file.read_text()
        root = ElementTree.fromstring(xml)
        methods = [method.get("Algorithm") for method in root.iterfind(".//{*}SignatureMethod")]
        expected = MORE + ("ecdsa-sha256" if self.partner == ECDSA else "rsa-sha256")
        attributes = len(root.findall(".//{*}Attribute"))
        if methods != [expected] or attributes != ATTRIBUTES:
            raise BenchError(f"{self.url} sent {attributes} attributes, signed with {methods}")
