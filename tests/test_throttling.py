"""Guessing is slowed down, without locking her out or blocking her school."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import each_database
from harness.console import post
from harness.people import Person, new_password
from harness.steps import await_earlier_mail, can_sign_in, reset_link, try_password

WRONG = "not her password at all"


def guess(matric, person, times, **options):
    """The status of each try. Each comes from a new browser, as a guesser's would."""
    return [
        try_password(matric, person, WRONG, matric.browser(**options)).status for _ in range(times)
    ]


@each_database
def test_ten_failures_bring_a_short_wait(install):
    matric = install(movable_clock=True)
    ada = matric.add_person()

    assert set(guess(matric, ada, 9)) == {422}
    guess(matric, ada, 1)

    assert try_password(matric, ada).status == 429
    by_identifier = matric.open("/login").submit(username=ada.id, password=ada.password)
    assert by_identifier.status == 429
    matric.clock.advance(minutes=5, seconds=1)
    assert can_sign_in(matric, ada)


def test_an_address_without_an_account_is_throttled_alike(matric, ada):
    def statuses(email):
        return guess(matric, Person(email=email), 6) + guess(matric, Person(email=email.upper()), 6)

    assert statuses(ada.email) == statuses(Person().email)


@each_database
def test_guesses_at_the_same_moment_get_no_more_tries(matric, ada):
    forms = [matric.open("/login") for _ in range(20)]

    with ThreadPoolExecutor(len(forms)) as pool:
        pages = list(pool.map(lambda form: form.submit(username=ada.email, password=WRONG), forms))

    assert 0 < [page.status for page in pages].count(422) <= 10


def test_a_stranger_locks_out_neither_her_nor_her_classmates(matric, ada):
    her_phone = matric.browser()
    assert can_sign_in(matric, ada, browser=her_phone)
    her_phone.open(f"{matric.url}/idp/profile/Logout")

    assert guess(matric, ada, 11)[-1] == 429

    assert can_sign_in(matric, ada, browser=her_phone)
    assert can_sign_in(matric, ada, browser=matric.browser(address="127.0.0.2"))
    assert can_sign_in(matric, matric.add_person())


def test_after_a_hundred_failures_an_unknown_browser_needs_a_mailed_code(matric, chromium, ada):
    her_phone = matric.browser()
    assert can_sign_in(matric, ada, browser=her_phone)
    her_phone.open(f"{matric.url}/idp/profile/Logout")
    for number in range(10):
        guess(matric, ada, 10, address=f"127.0.1.{number + 1}")

    new_laptop = try_password(matric, ada, browser=chromium())
    assert new_laptop.path == "/login/unlock"
    assert new_laptop.barriers() == []
    assert new_laptop.submit(code="00000000").path == "/login/unlock"
    assert new_laptop.barriers() == []

    new_laptop.submit(code=matric.mailbox.read(ada.email).code)
    assert can_sign_in(matric, ada, browser=her_phone)
    assert new_laptop.submit(**ada.credentials).path == "/account"


def test_a_forwarded_address_counts_only_from_a_configured_proxy(install):
    matric = install(server={"trusted_proxies": ["127.0.0.9"]})
    ada = matric.add_person()

    def via(address, forwarded):
        return {"address": address, "headers": {"X-Forwarded-For": forwarded}}

    guess(matric, ada, 10, **via("127.0.0.9", "127.0.2.1"))

    for options, is_let_in in [
        (via("127.0.2.1", "127.0.2.2"), False),
        (via("127.0.0.9", "127.0.2.2, 127.0.2.1"), False),
        (via("127.0.0.9", "127.0.2.2"), True),
    ]:
        assert can_sign_in(matric, ada, browser=matric.browser(**options)) == is_let_in, options


def test_guessing_the_current_password_in_her_open_session_is_throttled(matric, ada):
    form = matric.open("/account/password").submit(**ada.credentials)
    new = Person().password

    for _ in range(10):
        form.submit(current_password=WRONG, password=new)

    assert form.submit(current_password=ada.password, password=new).status == 429


@pytest.mark.parametrize("path", ["/reset", "/register"])
def test_nobody_can_flood_her_mailbox(install, path):
    matric = install(movable_clock=True)
    ada = matric.add_person()

    def mails_after_asking_as(*spellings):
        for email in spellings:
            typed = Person(email=email).details if path == "/register" else {"email": email}
            matric.open(path).submit(**typed)
        await_earlier_mail(matric)
        return len(matric.mailbox.unread(ada.email))

    assert mails_after_asking_as(*[ada.email, ada.email.upper()] * 4) == 5
    matric.clock.advance(minutes=16)
    assert mails_after_asking_as(ada.email) == 6


def test_a_browser_that_knew_only_an_earlier_password_is_a_stranger(matric, ada):
    thief = matric.browser(address="127.0.0.77")
    assert can_sign_in(matric, ada, browser=thief)
    matric.browser().open(reset_link(matric, ada)).submit(password=new_password())

    for _ in range(10):
        try_password(matric, ada, WRONG, matric.browser(address="127.0.0.77"))

    assert try_password(matric, ada, WRONG, thief).status == 429


def test_a_stolen_session_makes_no_browser_known(matric, ada):
    her_phone, thief = try_password(matric, ada).browser, matric.browser()
    post(matric, her_phone, "/account/sessions", {})
    for cookie in her_phone.http.cookies:
        if cookie.name.endswith("session"):
            thief.http.cookies.set_cookie(cookie)
    guess(matric, ada, 10)
    assert try_password(matric, ada, WRONG, her_phone).status == 422

    assert post(matric, thief, "/account/sessions", {}).path == "/account/sessions"

    assert try_password(matric, ada, WRONG, thief).status == 429
