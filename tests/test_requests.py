"""Authentication requests as partners really send them, and those that must be refused."""

import base64
import re
import zlib
from datetime import timedelta, timezone
from urllib.parse import parse_qs, quote_plus, urlsplit

import pytest

from harness.saml import MFA_CONTEXT, PASSWORD_CONTEXT, POST, REDIRECT, SAML2, demanding
from harness.steps import assert_refused, visit

SMART_CARD, BARE_PASSWORD = f"{SAML2}:ac:classes:Smartcard", f"{SAML2}:ac:classes:Password"
each_binding = pytest.mark.parametrize("binding", [REDIRECT, POST], ids=["redirect", "post"])


@pytest.fixture
def strict_partner(matric, keys):
    """It says that it signs, and lists two keys."""
    return matric.add_partner(keys=keys[:2], AuthnRequestsSigned="true")


@each_binding
def test_a_request_is_answered_after_she_signs_in(browser, partner, ada, binding):
    page = browser.open(partner.request(binding, "/apply", ID="_mine"))

    response = partner.received(page.submit(**ada.credentials))

    assert (response.subject_id, response.relay_state) == (ada.subject_id, "/apply")
    assert response.all("//@InResponseTo") == ["_mine", "_mine"]


def test_the_endpoint_is_chosen_by_index_by_address_or_by_default(matric, signed_in):
    artifact = {"index": 4, "Binding": f"{SAML2}:bindings:HTTP-Artifact", "isDefault": "true"}
    endpoints = [artifact, {"index": 1}, {"index": 2}, {"index": 3, "isDefault": "true"}]
    partner = matric.add_partner(endpoints=endpoints)

    def chosen(**attributes):
        endpoint = partner.received(signed_in.open(partner.request(**attributes))).endpoint
        return endpoint.removeprefix(partner.origin)

    assert chosen(AssertionConsumerServiceIndex=1) == "/acs/1"
    assert chosen(AssertionConsumerServiceURL=f"{partner.origin}/acs/2") == "/acs/2"
    assert chosen() == "/acs/3"


def test_a_response_goes_only_to_an_endpoint_in_the_metadata(
    matric, signed_in, partner, second_partner
):
    registered = f"{partner.origin}/acs/0"
    for url in [f"{second_partner.origin}/acs/0", f"{registered}/../x", f"{registered}?x"]:
        assert_refused(signed_in.open(partner.request(AssertionConsumerServiceURL=url)), matric)
    assert_refused(signed_in.open(partner.request(AssertionConsumerServiceIndex=7)), matric)


def test_an_unknown_partner_gets_nothing(matric, signed_in):
    assert_refused(signed_in.open(matric.new_partner().url), matric)


@each_binding
def test_a_destination_must_be_ours_and_a_signed_request_must_have_one(
    matric, signed_in, keys, binding
):
    partner = matric.add_partner(keys=keys[:1])

    assert partner.received(signed_in.open(partner.request(binding, Destination=None))).subject_id
    assert_refused(signed_in.open(partner.request(binding, Destination=partner.origin)), matric)
    assert_refused(signed_in.open(partner.request(binding, key=keys[0], Destination=None)), matric)


@each_binding
def test_a_partner_that_signs_must_sign_with_one_of_its_keys(
    matric, signed_in, strict_partner, keys, binding
):
    for key in keys[:2]:
        page = signed_in.open(strict_partner.request(binding, "state", key))
        assert strict_partner.received(page).subject_id
    for key in [keys[2], None]:
        assert_refused(signed_in.open(strict_partner.request(binding, "state", key)), matric)


@each_binding
def test_a_signature_that_was_not_needed_must_still_hold(matric, signed_in, keys, binding):
    partner = matric.add_partner(keys=keys[:1], key_use="")

    assert partner.received(signed_in.open(partner.request(binding, key=keys[0]))).subject_id
    assert_refused(signed_in.open(partner.request(binding, key=keys[1])), matric)


def test_a_request_changed_after_signing_is_refused(matric, signed_in, strict_partner, keys):
    link = strict_partner.request(REDIRECT, "apply", keys[0])
    url = signed_in.open(link, allow_redirects=False).headers["Location"]
    assert_refused(signed_in.open(url.replace("RelayState=apply", "RelayState=other")), matric)
    assert_refused(signed_in.open(re.sub("&SigAlg=[^&]*", "", url)), matric)

    def altered(xml):
        return base64.b64encode(xml.replace(b'ForceAuthn="true"', b'ForceAuthn="false"'))

    link = strict_partner.request(POST, None, keys[0], {"encode": altered}, ForceAuthn="true")
    assert_refused(signed_in.open(link), matric)


def test_a_signature_covers_the_query_as_it_was_sent(matric, chromium, strict_partner, keys, ada):
    def in_lower_case(value):
        return re.sub("%..", lambda escape: escape[0].lower(), quote_plus(value))

    link = strict_partner.request(REDIRECT, "https://a/b", keys[0], {"quote": in_lower_case})

    # Chromium, since the quick browser would put the escapes back in upper case.
    response = sign_in_at(chromium().open(link), strict_partner, ada)
    assert response.relay_state == "https://a/b"


def sign_in_at(page, partner, person):
    return partner.received(page.submit(**person.credentials))


@each_binding
def test_base64_may_have_line_breaks(signed_in, partner, binding):
    link = partner.request(binding, encoding={"encode": base64.encodebytes})
    assert partner.received(signed_in.open(link)).subject_id


@each_binding
@pytest.mark.parametrize(
    "state", ["x" * 1100, '{"next":"/a?b=1&c=2"}', "<ø> +%20"], ids=["long", "json", "markup"]
)
def test_the_relay_state_comes_back_exactly(browser, partner, ada, binding, state):
    page = browser.open(partner.request(binding, state))
    assert sign_in_at(page, partner, ada).relay_state == state


def test_force_authn_asks_for_the_password_again(signed_in, partner, ada):
    before = partner.received(signed_in.open(partner.url)).signed_in_at

    page = signed_in.open(partner.request(ForceAuthn="true"))

    assert page.asks_for("password")
    # Skipping the form must not do.
    assert signed_in.open(page.url).asks_for("password")
    assert sign_in_at(page, partner, ada).signed_in_at > before


@each_binding
def test_is_passive_shows_no_page(matric, signed_in, partner, binding):
    link = partner.request(binding, IsPassive="true")

    response = partner.received(matric.browser().open(link))
    assert response.status[1:] == ["NoPassive"]
    assert response.all("//saml:Assertion") == []

    assert partner.received(signed_in.open(link)).subject_id


def test_a_context_that_a_password_cannot_meet_is_not_claimed(signed_in, partner):
    context = "<saml:AuthnContextClassRef>urn:example:smart-card</saml:AuthnContextClassRef>"
    wanted = f"<samlp:RequestedAuthnContext>{context}</samlp:RequestedAuthnContext>"

    response = partner.received(signed_in.open(partner.request(children=wanted)))

    assert response.status[1:] == ["NoAuthnContext"]
    assert response.all("//saml:Assertion") == []


def test_a_precise_time_in_another_zone_and_a_long_id_are_accepted(matric, signed_in, partner):
    now = matric.clock.now().astimezone(timezone(timedelta(hours=-5)))
    long_id = "_" + "a" * 223

    link = partner.request(ID=long_id, IssueInstant=f"{now:%Y-%m-%dT%H:%M:%S}.123456789-05:00")

    assert partner.received(signed_in.open(link)).one("/*/@InResponseTo") == long_id


def test_what_is_not_a_request_gets_a_clear_refusal(matric, signed_in, partner):
    url = signed_in.open(partner.url, allow_redirects=False).headers["Location"]
    good = zlib.decompress(base64.b64decode(parse_qs(urlsplit(url).query)["SAMLRequest"][0]), -15)
    documents = [
        b"",
        good[:-9],
        b'<!DOCTYPE a [<!ENTITY b "c">]>' + good,
        good.replace(b"AuthnRequest", b"LogoutRequest"),
        good.replace(b"</saml:Issuer>", b"</saml:Issuer>" + b" " * 5_000_000),
        good.replace(b"</saml:Issuer>", b"</saml:Issuer>" + b"<a>" * 5000 + b"</a>" * 5000),
    ]
    encoded = [base64.b64encode(zlib.compress(each, wbits=-15)) for each in documents]

    for request in [None, "not base64!", *encoded]:
        page = signed_in.open(
            matric.metadata.sign_on_url(REDIRECT), params={"SAMLRequest": request}
        )
        assert_refused(page, matric)


@pytest.mark.parametrize(
    ("comparison", "wanted", "given"),
    [
        ("exact", [SMART_CARD, PASSWORD_CONTEXT], PASSWORD_CONTEXT),
        ("exact", [BARE_PASSWORD], BARE_PASSWORD),
        ("minimum", [BARE_PASSWORD], PASSWORD_CONTEXT),
        ("maximum", [PASSWORD_CONTEXT], PASSWORD_CONTEXT),
        ("better", [MFA_CONTEXT], None),
        ("minimum", [SMART_CARD], None),
    ],
)
def test_the_context_is_one_that_was_asked_for_and_is_true(
    signed_in, partner, comparison, wanted, given
):
    response = visit(signed_in, partner, children=demanding(*wanted, comparison=comparison))

    if given:
        assert response.context == given
    else:
        assert response.status[1:] == ["NoAuthnContext"]


def test_force_authn_with_is_passive_cannot_be_met(signed_in, partner):
    response = visit(signed_in, partner, ForceAuthn="true", IsPassive="true")
    assert response.status[1:] == ["NoPassive"]


def test_a_binding_that_we_lack_is_a_saml_error(signed_in, partner):
    response = visit(signed_in, partner, ProtocolBinding=f"{SAML2}:bindings:HTTP-Artifact")
    assert response.status[1:] == ["UnsupportedBinding"]


def test_the_log_says_what_to_fix_under_the_reference_that_she_sees(matric, signed_in, partner):
    wrong = f"{partner.origin}/elsewhere"

    page = signed_in.open(partner.request(AssertionConsumerServiceURL=wrong))

    reference = re.search(r"\w{4}-\w{4}-\w{4}", page.text)[0]
    (line,) = (each for each in matric.log.splitlines() if reference in each and "cause" in each)
    assert wrong in line
    assert "metadata" in line
