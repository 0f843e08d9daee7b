"""Signing in at the gateway: what it takes from an IdP, and what it refuses."""

import base64
import re

import pytest

from harness import each_database
from harness.application import seen, told
from harness.browser import Browser
from harness.saml import POST, Document
from harness.scripted_idp import CIPHERS

ELSEWHERE = "https://elsewhere.example/saml"

REQUIREMENT = "//*[@Name='urn:oasis:names:tc:SAML:profiles:subject-id:req']/*/text()"


def assert_refused(gateway, page, cause):
    assert page.status == 403, page
    assert not gateway.knows(page.browser)
    reference = re.search(r"\w{4}-\w{4}-\w{4}", page.text)[0]
    assert any(reference in line and cause in line for line in gateway.log.splitlines())


def assertion_in(xml):
    return re.search("<saml:Assertion.*</saml:Assertion>", xml, re.DOTALL)[0]


def with_unsigned_copy(place):
    def edit(xml):
        signed = assertion_in(xml)
        bare = re.sub("<ds:Signature.*</ds:Signature>", "", signed, flags=re.DOTALL)
        forged = bare.replace(' ID="_', ' ID="_0').replace("Lovelace", "Babbage")
        return xml.replace(signed, place(signed, forged))

    return edit


def in_advice(signed, forged):
    return forged.replace(
        "<saml:AuthnStatement", f"<saml:Advice>{signed}</saml:Advice><saml:AuthnStatement"
    )


def ask(gateway, browser):
    """Starts a sign-in, and returns the form that the IdP would post."""
    url = browser.open(f"{gateway.url}/saml/login", allow_redirects=False).headers["Location"]
    response = re.search('name="SAMLResponse" value="(.*?)"', browser.http.get(url).text)[1]
    return {"SAMLResponse": response}


@each_database
def test_a_deep_link_survives_and_the_application_learns_who_she_is(gateway, browser):
    ada = gateway.idp.person()
    page = gateway.idp.sign_in(browser, f"{gateway.url}/apply/a%20b?term=1&x=%26", ada)
    assert seen(page)["target"] == "/apply/a%20b?term=1&x=%26"
    expected = {"id": ada["subject-id"], "idp": gateway.idp.entity_id, "mail": ada["mail"]}
    assert told(page).items() >= (expected | {"roles": "applicant", "portal": "main"}).items()


def test_its_metadata_is_valid_and_offers_a_key_for_encryption(gateway):
    metadata = Document(gateway.open("/saml/metadata").response.content)
    assert metadata.one("/*/@entityID") == f"{gateway.url}/saml/metadata"
    assert metadata.all("//md:KeyDescriptor[not(@use='signing')]")
    assert metadata.all(REQUIREMENT) == ["subject-id"]


def test_its_metadata_can_ask_for_a_pairwise_identifier(install_gateway):
    gateway = install_gateway(trust={"ask_for_pairwise_id": True})
    assert Document(gateway.open("/saml/metadata").response.content).all(REQUIREMENT) == [
        "pairwise-id"
    ]


@pytest.mark.parametrize("to", ["//elsewhere.example", "https://elsewhere.example", "/%5Cx"])
def test_a_link_cannot_lead_her_off_the_site(gateway, to):
    assert gateway.open(f"/saml/login?to={to}").url == f"{gateway.url}/"


@pytest.mark.parametrize(
    ("signs", "cipher"),
    [("assertion", cipher) for cipher in CIPHERS]
    + [
        (signs, cipher)
        for signs in ["response", "assertion, response"]
        for cipher in [None, "aes128-gcm"]
    ],
)
def test_either_signature_will_do_with_any_cipher(gateway, browser, signs, cipher):
    options = {"signs": signs, "cipher": cipher, "encrypt_for": gateway.certificate}
    assert told(gateway.idp.sign_in(browser, gateway.url, **options))["sn"] == "Lovelace"
    assert (b"Lovelace" in browser.carried[0]) == (cipher is None)


REFUSALS = {
    "unsigned": ({"signs": []}, "sign"),
    "edited": ({"edit": lambda xml: xml.replace("Lovelace", "Babbage")}, "sign"),
    "edited response": (
        {"signs": ["response"], "edit": lambda xml: xml.replace("Lovelace", "Babbage")},
        "sign",
    ),
    "expired": ({"minutes": (-20, -10)}, "ended at"),
    "early": ({"minutes": (10, 20)}, "starts at"),
    "session over": ({"session_end": "2020-01-01T00:00:00Z"}, "ended at"),
    "issuer": ({"issuer": ELSEWHERE}, "no portal has the IdP"),
    "audience": ({"audience": ELSEWHERE}, "not for us"),
    "recipient": ({"recipient": ELSEWHERE}, "Recipient"),
    "destination": ({"destination": ELSEWHERE}, "Destination"),
    "another request": ({"confirms": "_another"}, "does not answer"),
    "no request": ({"confirms": None}, "does not answer"),
    "extra before": ({"edit": with_unsigned_copy(lambda good, bad: bad + good)}, "2 assertions"),
    "extra after": ({"edit": with_unsigned_copy(lambda good, bad: good + bad)}, "2 assertions"),
    "wrapped": ({"edit": with_unsigned_copy(in_advice)}, "2 assertions"),
    "declined": ({"edit": lambda xml: xml.replace(":Success", ":Responder")}, "declined"),
    "doctype": ({"edit": lambda xml: f"<!DOCTYPE a>{xml}"}, "DOCTYPE"),
}


@pytest.mark.parametrize(("options", "cause"), REFUSALS.values(), ids=REFUSALS)
def test_a_faulty_response_is_refused(gateway, browser, options, cause):
    assert_refused(gateway, gateway.idp.sign_in(browser, gateway.url, **options), cause)


def test_a_key_that_is_not_in_the_metadata_is_refused(gateway, browser, keys):
    assert_refused(gateway, gateway.idp.sign_in(browser, gateway.url, key=keys[1]), "sign")


def test_encryption_is_no_signature_and_must_be_for_us(gateway, browser, keys):
    def sign_in(**options):
        return gateway.idp.sign_in(browser, gateway.url, cipher="aes128-gcm", **options)

    assert_refused(gateway, sign_in(signs=[], encrypt_for=gateway.certificate), "sign")
    assert_refused(gateway, sign_in(encrypt_for=keys[1].certificate), "cannot be decrypted")


def test_an_idp_with_no_key_cannot_be_added(gateway, keys):
    metadata, file = gateway.new_idp(keys[1]).metadata, gateway.folder / "keyless.xml"
    file.write_text(re.sub("<md:KeyDescriptor.*</md:KeyDescriptor>", "", metadata, flags=re.DOTALL))
    refusal = gateway.run("portal", "add", "keyless", "--idp", file, exits=1)
    assert "no signing certificate" in refusal.stderr


def test_a_comment_never_shortens_a_name_id(gateway, browser):
    def split(xml):
        return xml.replace("ada@example.org", "ada@example.org<!---->")

    name_id = ("persistent", "ada@example.org.elsewhere.example")
    page = gateway.idp.sign_in(browser, gateway.url, {}, name_id=name_id, edit=split)
    assert told(page)["id"] == name_id[1]


def test_a_transient_name_id_identifies_nobody(gateway, browser):
    page = gateway.idp.sign_in(browser, gateway.url, {"mail": "ada@mail.example"})
    assert_refused(gateway, page, "no single lasting identifier")


def test_values_outside_the_idps_scope_do_not_count(gateway, browser):
    idp = gateway.idp
    page = idp.sign_in(browser, gateway.url, {"subject-id": "ada@elsewhere.example"})
    assert_refused(gateway, page, "outside the IdP's scopes")
    affiliations = [f"student@{idp.scope}", "staff@elsewhere.example"]
    ada = idp.person(eduPersonScopedAffiliation=affiliations, eduPersonPrincipalName="a@b.example")
    headers = told(idp.sign_in(browser, gateway.url, ada))
    assert headers["edupersonscopedaffiliation"] == affiliations[0]
    assert "edupersonprincipalname" not in headers


def test_only_the_browser_that_asked_is_signed_in(gateway, browser):
    other = Browser()
    ask(gateway, other)
    page = other.post(f"{gateway.url}/saml/acs", ask(gateway, browser))
    assert_refused(gateway, page, "this browser has no request")


def test_two_tabs_each_finish_their_sign_in(gateway, browser):
    for form in [ask(gateway, browser), ask(gateway, browser)]:
        assert told(browser.post(f"{gateway.url}/saml/acs", form))


@each_database
def test_a_replay_is_refused_after_a_restart_and_on_another_node(install_gateway, browser):
    gateway = install_gateway()
    form = ask(gateway, browser)
    # It still holds the request, so only the record of the assertion can refuse it.
    twin = browser.twin()
    assert told(browser.post(f"{gateway.url}/saml/acs", form))
    gateway.restart()
    for node in [gateway.url, gateway.start_node()]:
        assert_refused(gateway, twin.post(f"{node}/saml/acs", form), "used before")
        assert told(browser.open(node))


def test_sign_on_from_the_idp_is_off_until_a_portal_turns_it_on(install_gateway, browser):
    gateway = install_gateway()
    idp, consumer = gateway.idp, f"{gateway.url}/saml/acs"
    response = idp.respond(f"{gateway.url}/saml", None, idp.person())
    form = {"SAMLResponse": response, "RelayState": "/a?b"}
    assert_refused(gateway, browser.post(consumer, form), "no portal allows that")

    gateway.run("portal", "set", "main", "--unsolicited")
    assert seen(browser.post(consumer, form))["target"] == "/a?b"
    assert_refused(gateway, Browser().post(consumer, form), "used before")

    # An answer to someone's request cannot pass for one by losing its unsigned InResponseTo.
    xml = base64.b64decode(ask(gateway, Browser())["SAMLResponse"])
    form = {"SAMLResponse": base64.b64encode(re.sub(rb' InResponseTo="\w+"', b"", xml, count=1))}
    assert_refused(gateway, Browser().post(consumer, form), "does not answer")


def test_an_idp_that_takes_only_posts_is_sent_one(install_gateway, browser, keys):
    gateway = install_gateway()
    idp = gateway.another_idp(keys[1], binding=POST)
    assert told(browser.open(gateway.add_portal("posts", idp)))["idp"] == idp.entity_id
