"""Sign-on that starts at the IdP, and the page of links."""

from urllib.parse import urlencode

from harness.steps import assert_refused


def start(matric, partner, **more):
    query = urlencode({"providerId": partner.entity_id} | more)
    return f"{matric.url}/idp/profile/SAML2/Unsolicited/SSO?{query}"


def test_the_response_answers_no_request_and_carries_the_target(matric, browser, partner, ada):
    page = browser.open(start(matric, partner, target="/apply?a=1&b=ø"))

    response = partner.received(page.submit(**ada.credentials))

    assert (response.subject_id, response.relay_state) == (ada.subject_id, "/apply?a=1&b=ø")
    assert response.all("//@InResponseTo") == []


def test_shire_picks_only_among_the_partners_endpoints(matric, signed_in, second_partner):
    partner = matric.add_partner(endpoints=[{"index": 0}, {"index": 1}])
    second, foreign = f"{partner.origin}/acs/1", f"{second_partner.origin}/acs/0"

    assert partner.received(signed_in.open(start(matric, partner, shire=second))).endpoint == second
    assert_refused(signed_in.open(start(matric, partner, shire=foreign)), matric)


def test_it_is_refused_for_strangers_and_where_it_is_switched_off(matric, signed_in):
    for partner in [matric.new_partner(), matric.add_partner(settings="--unsolicited=false")]:
        assert_refused(signed_in.open(start(matric, partner)), matric)
        assert partner.arrivals == []
    assert_refused(matric.open("/idp/profile/SAML2/Unsolicited/SSO"), matric)


def test_a_partner_that_signs_its_requests_needs_the_operators_word(matric, signed_in, keys):
    partner = matric.add_partner(keys=keys[:1], AuthnRequestsSigned="true")
    assert_refused(signed_in.open(start(matric, partner)), matric)

    matric.set_partner(partner, "--unsolicited")
    assert partner.received(signed_in.open(start(matric, partner))).subject_id


def test_the_page_of_links_has_the_listed_partners_only(matric, signed_in, second_partner, ada):
    library = matric.add_partner("Library & <i>Archive</i>", settings="--listed")
    housing = matric.new_partner("Housing")
    matric.trust(housing, settings=f"--listed --start-url {housing.request(relay_state='own')}")

    page = signed_in.open(f"{matric.url}/idp/partners")

    assert second_partner.name not in page.text
    assert library.received(page.follow(library.name)).subject_id == ada.subject_id
    assert housing.received(page.follow("Housing")).relay_state == "own"
