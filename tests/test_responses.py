"""What partners are sent. Each response is also checked against the schemas and by xmlsec1."""

import base64
import random
import re
import unicodedata
from datetime import timedelta
from types import SimpleNamespace

import pytest

from harness.saml import (
    LOW_ASSURANCE,
    PASSWORD_CONTEXT,
    POST,
    REDIRECT,
    RSA_SHA256,
    SAML2,
    SHA256,
    Response,
)
from harness.steps import sign_in, visit

AWKWARD = [
    *"&<>\"'\\,+*()=#;ø李نß🌱",
    "]]>",
    "&amp;",
    "&#13;",
    "<!--",
    "</saml:AttributeValue>",
    "a b",
]


def test_the_metadata_has_the_scope_the_key_and_the_fixed_paths(matric):
    metadata = matric.metadata

    assert metadata.entity_id == f"{matric.url}/idp/metadata"
    assert metadata.one("//md:IDPSSODescriptor//shibmd:Scope/text()") == "example.org"
    assert metadata.sign_on_url(REDIRECT) == f"{matric.url}/idp/profile/SAML2/Redirect/SSO"
    assert metadata.sign_on_url(POST) == f"{matric.url}/idp/profile/SAML2/POST/SSO"
    assert f'entityID="{metadata.entity_id}"' in matric.open("/idp/shibboleth").source


def test_the_metadata_is_complete_and_all_that_it_names_works(install):
    matric = install(https=True, branding={"support_email": "help@example.org"})
    metadata = matric.metadata

    assert len(metadata.certificates) == 1
    assert metadata.one("//mdui:DisplayName/text()")
    assert metadata.all("//shibmd:Scope[@regexp='true']") == []
    contact = metadata.one("//md:ContactPerson[@contactType='technical']/md:EmailAddress/text()")
    assert contact == "mailto:help@example.org"
    for xpath, kind in [("//@errorURL", "text/html"), ("//mdui:Logo/text()", "image/")]:
        assert (url := metadata.one(xpath)).startswith("https://")
        page = matric.browser().open(url)
        assert page.status == 200
        assert page.headers["Content-Type"].startswith(kind)
    # Other tests use each of these three.
    used = [metadata.logout_url, metadata.sign_on_url(REDIRECT), metadata.sign_on_url(POST)]
    assert sorted(metadata.all("//@Location")) == sorted(used)


def test_an_entity_id_must_be_a_short_absolute_uri(install):
    matric = install(start=False)
    for entity_id in ["idp", "urn:example:" + "a" * 245]:
        matric.configure(idp={"entity_id": entity_id})
        assert "idp.entity_id" in matric.run("serve", exits=1).stderr


def test_no_string_in_a_response_is_longer_than_256_characters(signed_in, second_partner):
    strings = visit(signed_in, second_partner).all("//@* | //saml:*/text()")
    assert 0 < max(map(len, strings)) <= 256


def test_the_operator_can_keep_an_earlier_entity_id(install):
    matric = install(idp={"entity_id": "urn:example:idp"})
    response = sign_in(matric.browser(), matric.add_partner(), matric.add_person())
    assert response.all("//saml:Issuer/text()") == ["urn:example:idp"] * 2


def test_by_default_a_partner_learns_only_her_identifier_and_assurance(browser, partner, ada):
    response = sign_in(browser, partner, ada)

    assert response.attributes.keys() == {"subject-id", "eduPersonAssurance"}
    assert (response.subject_id, response.assurance) == (ada.subject_id, LOW_ASSURANCE)
    assert set(response.all("//saml:Attribute/@NameFormat")) == {f"{SAML2}:attrname-format:uri"}
    assert response.context == PASSWORD_CONTEXT
    assert ada.email.encode() not in response.xml
    assert ada.id not in response.one("//saml:Subject/saml:NameID/text()")


def test_a_response_is_short_lived_and_allows_for_a_slow_clock(matric, browser, partner, ada):
    response = sign_in(browser, partner, ada)
    issued = response.time("/*/@IssueInstant")

    early = issued - response.time("//saml:Conditions/@NotBefore")
    assert timedelta() < early <= timedelta(minutes=5)
    for element in ["Conditions", "SubjectConfirmationData"]:
        lifetime = response.time(f"//saml:{element}/@NotOnOrAfter") - issued
        assert timedelta() < lifetime <= timedelta(minutes=5)


def test_a_strict_parser_finds_nothing_to_refuse(browser, partner, ada):
    first = sign_in(browser, partner, ada)
    second = partner.received(browser.open(partner.url))

    times = first.all("//@*[contains(name(), 'Instant') or contains(name(), 'Not')]")
    assert len(times) >= 6
    assert all(re.fullmatch(r"[\d-]{10}T[\d:]{8}(\.\d{1,3})?Z", time) for time in times)
    ids = first.all("//@ID") + second.all("//@ID")
    assert len(set(ids)) == 4
    assert all(each.startswith("_") for each in ids)


def test_the_assertion_is_signed_too_when_the_metadata_asks(matric, browser, partner, ada):
    assert sign_in(browser, partner, ada).signed == ["Response"]

    wary = matric.add_partner(WantAssertionsSigned="true")
    response = wary.received(browser.open(wary.url))

    assert response.signed == ["Response", "Assertion"]
    assert set(response.all("//ds:SignatureMethod/@Algorithm")) == {RSA_SHA256}
    assert set(response.all("//ds:DigestMethod/@Algorithm")) == {SHA256}


def test_for_any_name_the_signature_holds_and_the_partner_reads_the_same(matric, second_partner):
    chance = random.Random(2)

    def letter():
        while unicodedata.category(found := chr(chance.randrange(0x21, 0x1FAFF)))[0] not in "LNPS":
            pass
        return found

    def name():
        pieces = [*chance.sample(AWKWARD, 6), *(letter() for _ in range(6))]
        return unicodedata.normalize("NFC", "".join(chance.sample(pieces, len(pieces))))

    for _ in range(10):
        person = matric.add_person(given_name=name(), surname=name())
        attributes = sign_in(matric.browser(), second_partner, person).attributes
        assert attributes["givenName"] + attributes["sn"] == [person.given_name, person.surname]


def test_the_partner_in_these_tests_notices_a_forgery(matric, browser, partner, ada, keys):
    genuine = sign_in(browser, partner, ada).xml
    altered = genuine.replace(b"/IAP/low", b"/IAP/high")
    other_idp = SimpleNamespace(certificates=[base64.b64decode(keys[0].base64)])

    for xml, idp in [(altered, matric.metadata), (genuine, other_idp)]:
        with pytest.raises(AssertionError, match="xmlsec1"):
            Response({"SAMLResponse": base64.b64encode(xml)}, partner.origin, idp)
