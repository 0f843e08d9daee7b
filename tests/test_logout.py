"""Single Logout, from either end, with partners that do and do not play their part."""

from datetime import timedelta
from functools import cache

import pytest

from harness.steps import assert_refused, is_signed_in, logout_report, sign_in, visit


@pytest.fixture(scope="session")
def shared_with_logout(keys):
    @cache
    def add(matric, name, signs=True, **options):
        return matric.add_partner(name, keys=keys[:1] if signs else (), logout=True, **options)

    return add


@pytest.fixture
def library(matric, shared_with_logout):
    return shared_with_logout(matric, "Library")


@pytest.fixture
def housing(matric, shared_with_logout):
    return shared_with_logout(matric, "Housing")


@pytest.fixture
def logout_url(matric):
    return f"{matric.url}/idp/profile/Logout"


def test_a_partners_request_ends_the_session_and_reaches_the_others(
    browser, library, housing, ada, keys
):
    at_library, at_housing = sign_in(browser, library, ada), visit(browser, housing)
    copy, before = browser.twin(), len(library.logouts)

    page = browser.open(library.logout_request(at_library, keys[0], "bye & <ø>", ID="_out"))

    assert page.url.startswith(library.origin), page
    (answer,) = library.logouts[before:]
    assert (answer.status, answer.relay_state) == (["Success"], "bye & <ø>")
    assert answer.one("/*/@InResponseTo") == "_out"
    request = housing.logouts[-1]
    assert request.one("//saml:NameID/text()") == at_housing.name_id[1]
    assert request.one("//saml:NameID").attrib == at_housing.one("//saml:NameID").attrib
    assert request.one("//samlp:SessionIndex/text()") == at_housing.one("//@SessionIndex")
    assert not is_signed_in(browser, library)
    assert not is_signed_in(copy, library)


def test_the_page_says_who_signed_her_out_and_who_could_not(
    matric, signed_in, partner, library, shared_with_logout, logout_url
):
    failing = shared_with_logout(matric, "Failing", logout_status="Responder")
    unsigned = shared_with_logout(matric, "Unsigned", signs=False)
    for each in [failing, library, unsigned]:
        visit(signed_in, each)
    before = len(library.logouts)

    page = signed_in.open(logout_url)
    assert not is_signed_in(signed_in, partner)
    assert len(library.logouts) == before

    assert logout_report(page.submit()) == {
        partner.name: False,
        "Failing": False,
        "Library": True,
        "Unsigned": False,
    }


def test_a_partial_logout_is_told_to_her_and_to_the_partner(signed_in, partner, library, keys):
    page = signed_in.open(library.logout_request(visit(signed_in, library), keys[0]))

    assert logout_report(page)[partner.name] is False
    page.follow("Continue")
    assert library.logouts[-1].status == ["Success", "PartialLogout"]


def test_a_partner_that_keeps_her_does_not_stop_the_rest(
    matric, browser, library, shared_with_logout, logout_url, ada
):
    silent = shared_with_logout(matric, "Silent", logout_status=None)
    sign_in(browser, silent, ada)
    visit(browser, library)

    assert browser.open(logout_url).submit().url.startswith(silent.origin)

    assert logout_report(browser.open(logout_url)) == {"Silent": False, "Library": True}


def test_an_unsigned_forged_stale_or_misdirected_request_ends_nothing(
    matric, signed_in, library, keys
):
    session, long_ago = visit(signed_in, library), matric.clock.now() - timedelta(hours=2)
    links = [
        library.logout_request(session, None),
        library.logout_request(session, keys[1]),
        library.logout_request(session, keys[0], encoding={"sha1": True}),
        library.logout_request(session, keys[0], Destination=library.origin),
        library.logout_request(session, keys[0], IssueInstant=long_ago.isoformat()),
        library.logout_request(session, keys[0], NotOnOrAfter=long_ago.isoformat()),
        matric.metadata.logout_url,
        f"{matric.metadata.logout_url}?SAMLResponse=junk",
    ]
    for link in links:
        assert_refused(signed_in.open(link), matric)
    assert is_signed_in(signed_in, library)


def test_a_request_about_someone_else_leaves_her_session(matric, signed_in, library, keys):
    graces_browser = matric.browser()
    graces = sign_in(graces_browser, library, matric.add_person())
    visit(signed_in, library)

    signed_in.open(library.logout_request(graces, keys[0]))

    assert library.logouts[-1].status == ["Success"]
    assert not is_signed_in(graces_browser, library)
    assert is_signed_in(signed_in, library)


def test_a_partner_cannot_end_a_session_with_anothers_name_id(signed_in, library, housing, keys):
    signed_in.open(library.logout_request(visit(signed_in, housing), keys[0]))

    assert library.logouts[-1].status == ["Requester", "UnknownPrincipal"]
    assert is_signed_in(signed_in, housing)


def test_a_partner_used_before_a_forced_sign_in_is_still_signed_out(
    browser, library, housing, ada, logout_url
):
    at_library = sign_in(browser, library, ada)
    housing.received(browser.open(housing.request(ForceAuthn="true")).submit(**ada.credentials))

    report = logout_report(browser.open(logout_url).submit())

    assert report == {"Library": True, "Housing": True}
    assert library.logouts[-1].one("//saml:NameID/text()") == at_library.name_id[1]


@pytest.mark.parametrize("javascript", [True, False], ids=["scripts", "no-scripts"])
def test_chromium_follows_a_round_of_more_redirects_than_it_allows(
    matric, chromium, shared_with_logout, ada, keys, javascript
):
    first, *others = (shared_with_logout(matric, f"Site {number}") for number in range(12))
    browser = chromium(javascript=javascript)
    session = sign_in(browser, first, ada)
    for each in others:
        browser.open(each.url).page.close()
    before = [len(each.logouts) for each in others]

    tab = browser.open(first.logout_request(session, keys[0])).submit()

    assert tab.url.startswith(first.origin)
    assert first.logouts[-1].status == ["Success"]
    assert [len(each.logouts) - 1 for each in others] == before
