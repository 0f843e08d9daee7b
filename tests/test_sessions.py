"""How long a sign-in counts, and how it ends."""

from harness import each_database
from harness.steps import is_signed_in, sign_in


@each_database
def test_signing_out_ends_this_session_and_any_copy_of_it(install):
    matric = install()
    ada, partner = matric.add_person(), matric.add_partner()
    library, phone = matric.browser(), matric.browser()
    sign_in(library, partner, ada)
    sign_in(phone, partner, ada)
    copy = library.twin()
    assert is_signed_in(copy, partner)

    assert library.open(f"{matric.url}/idp/profile/Logout").status == 200

    assert not is_signed_in(library, partner)
    assert not is_signed_in(copy.twin(), partner)
    matric.restart()
    assert not is_signed_in(copy, partner)
    assert is_signed_in(phone, partner)


def test_the_next_person_at_a_shared_computer_is_herself(matric, browser, partner, ada):
    grace = matric.add_person(given_name="Grace")
    sign_in(browser, partner, ada)
    browser.open(f"{matric.url}/idp/profile/Logout")

    assert sign_in(browser, partner, grace).subject_id == grace.subject_id


def test_a_session_ends_after_an_idle_hour_and_use_keeps_it_alive(install):
    matric = install(movable_clock=True)
    ada, partner, browser = matric.add_person(), matric.add_partner(), matric.browser()
    sign_in(browser, partner, ada)

    for _ in range(2):
        matric.clock.advance(minutes=55)
        assert is_signed_in(browser, partner)

    matric.clock.advance(minutes=61)
    assert not is_signed_in(browser, partner)


def test_a_busy_session_still_ends_at_the_absolute_limit(install):
    matric = install(movable_clock=True, sessions={"idle_minutes": 90, "absolute_hours": 3})
    ada, partner, browser = matric.add_person(), matric.add_partner(), matric.browser()
    first = sign_in(browser, partner, ada)

    for _ in range(2):
        matric.clock.advance(minutes=85)
        assert partner.received(browser.open(partner.url)).signed_in_at == first.signed_in_at

    matric.clock.advance(minutes=11)
    assert not is_signed_in(browser, partner)


def test_an_altered_cookie_is_no_session(matric, browser, partner, ada):
    sign_in(browser, partner, ada)

    for cookie in browser.http.cookies:
        if "session" in cookie.name:
            cookie.value = cookie.value[:20] + cookie.value[20:].swapcase()

    assert not is_signed_in(browser, partner)


def test_a_pending_request_counts_only_in_the_browser_that_brought_it(
    matric, browser, partner, ada
):
    sign_in(browser, partner, ada)
    someone_elses = matric.browser().open(partner.url).url
    before = len(partner.arrivals)

    page = browser.open(someone_elses)
    if page.asks_for("password"):
        page.submit(**ada.credentials)

    assert len(partner.arrivals) == before
