"""The link that undoes a change of address, when either mailbox may be the intruder's."""

import pytest

from harness.console import post
from harness.factors import FACTOR_PAGE, give_factor, has_session, recovery_codes
from harness.passkeys import Passkey
from harness.people import Person, new_password
from harness.steps import can_sign_in, try_password


@pytest.fixture
def matric(timed):
    return timed


def confirmed(browser, matric, person, path):
    page = browser.open(matric.url + path)
    return give_factor(page, person) if page.path == FACTOR_PAGE else page


def add_passkey(browser, matric, person):
    passkey = Passkey()
    page = passkey.create(confirmed(browser, matric, person, "/account/passkey"))
    person.recovery_codes = recovery_codes(page) or person.recovery_codes
    return passkey


def move_account(browser, matric, person):
    """Returns the link that the old address got."""
    new = Person().email
    form = confirmed(browser, matric, person, "/account/email")
    form.submit(email=new, current_password=person.password).submit(
        code=matric.mailbox.read(new).code
    )
    while not (link := matric.mailbox.read(person.email).link):
        pass
    return link


def undo(matric, person, link):
    person.password = new_password()
    assert matric.browser().open(link).submit().submit(password=person.password).path == "/login"


def signs_in(matric, passkey):
    return has_session(matric, passkey.use(matric.open("/login")).browser)


def test_a_passkey_that_was_added_since_is_removed(matric, ada):
    browser = try_password(matric, ada).browser
    link = move_account(browser, matric, ada)
    planted = add_passkey(browser, matric, ada)

    undo(matric, ada, link)

    assert (can_sign_in(matric, ada), signs_in(matric, planted)) == (True, False)


def test_an_earlier_passkey_stays(matric, ada):
    browser = try_password(matric, ada).browser
    earlier = add_passkey(browser, matric, ada)
    link = move_account(browser, matric, ada)
    later = add_passkey(browser, matric, ada)

    undo(matric, ada, link)

    assert (signs_in(matric, earlier), signs_in(matric, later)) == (True, False)


def test_when_every_factor_was_replaced_neither_side_gets_in_alone(matric, ada):
    browser = try_password(matric, ada).browser
    add_passkey(browser, matric, ada)
    link = move_account(browser, matric, ada)
    later = add_passkey(browser, matric, ada)
    first = browser.open(f"{matric.url}/account/factors").value("factor")
    post(matric, browser, "/account/factors", {"factor": first, "remove": "true"})

    undo(matric, ada, link)

    assert (can_sign_in(matric, ada), signs_in(matric, later)) == (False, False)
    assert later.use(try_password(matric, ada)).path == "/account"
    assert signs_in(matric, later)


def test_with_no_factor_left_the_help_desk_decides(matric, chromium, ada):
    browser = try_password(matric, ada).browser
    add_passkey(browser, matric, ada)
    link = move_account(browser, matric, ada)
    browser.open(f"{matric.url}/account/factors").press("remove")

    tab = chromium().open(link).submit()

    assert "Only our help desk" in tab.text
    assert tab.barriers() == []
    assert matric.json("person", "show", ada.id)["email"] != ada.email
