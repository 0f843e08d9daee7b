"""The P-256 key, which signs only for partners that declare ECDSA."""

import ssl
from urllib.parse import quote

import pytest
from cryptography import x509

from harness import NO_CONSENT
from harness.console import colleague
from harness.peers import Shibboleth
from harness.saml import RSA_SHA256, Metadata
from harness.steps import sign_in, visit
from harness.waiting import eventually

ECDSA = "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256"


def declaration(algorithm, sizes=""):
    namespace = "urn:oasis:names:tc:SAML:metadata:algsupport"
    return f'<SigningMethod xmlns="{namespace}" Algorithm="{algorithm}" {sizes}/>'


def add_partner(matric, entity="", role="", settings="", **options):
    """`entity` and `role` go in the extensions of each."""
    partner = matric.new_partner(**options)
    descriptor = "<md:SPSSODescriptor"
    metadata = partner.metadata.replace("<md:Extensions>", f"<md:Extensions>{role}")
    extensions = f"<md:Extensions>{entity}</md:Extensions>" if entity else ""
    partner.metadata = metadata.replace(descriptor, extensions + descriptor)
    return matric.trust(partner, settings=settings)


def methods(response):
    return response.all("//ds:SignatureMethod/@Algorithm")


def key_sizes(certificates):
    return [x509.load_der_x509_certificate(each).public_key().key_size for each in certificates]


@pytest.fixture
def with_ecdsa(install):
    matric = install(start=False)
    matric.run("key", "add", "--ecdsa")
    matric.run("key", "switch", "--ecdsa", "--now")
    matric.start()
    return matric


def test_only_a_partner_that_declares_ecdsa_gets_it(with_ecdsa, browser):
    matric, declared = with_ecdsa, declaration(ECDSA)
    sign_in(browser, plain := add_partner(matric), matric.add_person())

    assert methods(visit(browser, plain)) == [RSA_SHA256]
    for options, method in [
        ({"entity": declared}, ECDSA),
        ({"role": declaration(RSA_SHA256) + declared}, ECDSA),
        ({"entity": declared, "role": declaration(RSA_SHA256)}, RSA_SHA256),
        ({"role": declaration(ECDSA, 'MinKeySize="384"')}, RSA_SHA256),
        ({"role": declared, "settings": "--ecdsa=false"}, RSA_SHA256),
    ]:
        assert methods(visit(browser, add_partner(matric, **options))) == [method], options


def test_it_signs_assertions_and_refusals_too(with_ecdsa, browser, keys):
    matric = with_ecdsa
    options = {"settings": "--sign both", "keys": keys[:1], "key_use": "encryption"}
    partner = add_partner(matric, role=declaration(ECDSA), **options)

    refusal = visit(browser, partner, IsPassive="true")
    assert (refusal.status[-1], methods(refusal)) == ("NoPassive", [ECDSA])
    response = sign_in(browser, partner, matric.add_person())
    assert response.encryption
    assert (response.signed, methods(response)) == (["Response", "Assertion"], [ECDSA, ECDSA])

    # Some partners read only the first key, and a guest's home could encrypt for any.
    assert key_sizes(matric.metadata.certificates) == [2048, 256]
    for_homes = Metadata(matric.open("/guest/metadata").response.content)
    listed = "//ds:X509Certificate/text()"
    assert set(for_homes.all(listed)) == {matric.metadata.all(listed)[0]}


def test_a_partners_sheet_has_the_certificate_that_signs_for_it(with_ecdsa):
    matric = with_ecdsa
    rsa, ecdsa = matric.metadata.certificates
    desk, file = colleague(matric, "administrator").browser, matric.folder / "signing.cer"

    for partner, signer, label in [
        (add_partner(matric), rsa, "(RSA-SHA256)"),
        (add_partner(matric, role=declaration(ECDSA)), ecdsa, "(ECDSA-SHA256)"),
    ]:
        assert label in matric.run("partner", "show", partner.entity_id, "--cer", file).stdout
        assert file.read_bytes() == signer
        shown = matric.json("partner", "show", partner.entity_id)
        assert ssl.PEM_cert_to_DER_cert(shown["logout_certificate_pem"]) == rsa

        sheet = desk.open(f"{matric.url}/admin/partners/sheet?id={quote(partner.entity_id)}")
        assert label in sheet.text
        assert sheet.follow("Download as .cer").response.content == signer


def test_shibboleth_follows_from_rsa_to_ecdsa_and_through_a_rollover(install):
    matric = install()
    ada, shibboleth = matric.add_person(), matric.add_peer(Shibboleth, "sn", NO_CONSENT)
    witness = add_partner(matric, role=declaration(ECDSA))

    def signer():
        browser = matric.browser()
        assert sign_in(browser, shibboleth, ada).subject_id == ada.subject_id
        response = visit(browser, witness)
        return response.signer, ECDSA.encode() in browser.carried[0]

    def publish(step, count):
        matric.run("key", step, "--ecdsa")
        eventually(lambda: len(matric.fetch_metadata().certificates) == count, "the metadata")
        witness.idp = matric.fetch_metadata()
        shibboleth.refresh(witness.idp)
        return witness.idp.certificates

    def switch_to(key):
        matric.run("key", "switch", "--ecdsa", "--now")
        eventually(lambda: signer() == (key, True), "the new key to sign")

    rsa, first = publish("add", 2)
    assert signer() == (rsa, False)
    switch_to(first)

    *_, second = publish("add", 3)
    assert signer() == (first, True)
    switch_to(second)

    assert publish("retire", 2) == [rsa, second]
    assert signer() == (second, True)
    listed = [(key["kind"], key["state"]) for key in matric.json("key", "list")]
    assert listed == [("rsa", "active"), ("ecdsa", "active")]


def test_the_two_kinds_of_key_are_kept_apart(install, keys):
    matric = install(start=False)
    rsa = ["--key", keys[0].key, "--cert", keys[0].certificate]
    assert "not a P-256 key" in matric.run("key", "import", "--ecdsa", *rsa, exits=1).stderr

    assert "P-256" in matric.run("key", "add", "--ecdsa", "--key-bits", 384, exits=1).stderr
    matric.run("key", "add", "--ecdsa")
    matric.run("key", "switch", "--now", exits=1)
    assert "--now" in matric.run("key", "switch", "--ecdsa", exits=1).stderr
    assert (matric.data / "keys/signing-ecdsa.json").stat().st_mode & 0o077 == 0

    before = (matric.data / "keys/signing.json").read_text()
    (matric.data / "keys/signing-ecdsa.json").write_text("{")
    assert "damaged" in matric.run("key", "add", exits=1).stderr
    assert (matric.data / "keys/signing.json").read_text() == before
