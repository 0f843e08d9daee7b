"""Changing a password, and resetting a forgotten one."""

from harness import each_database
from harness.people import Person, new_password
from harness.steps import can_sign_in, is_signed_in, reset_link, sign_in


@each_database
def test_a_change_ends_the_old_password_and_her_other_sessions(matric, partner, ada):
    phone, library = matric.browser(), matric.browser()
    sign_in(phone, partner, ada)
    sign_in(library, partner, ada)
    copy_of_her_cookies = phone.twin()
    new = new_password()

    form = phone.open(f"{matric.url}/account/password")
    assert form.submit(current_password=ada.password, password=new).status == 200

    assert not is_signed_in(library, partner)
    assert not is_signed_in(copy_of_her_cookies, partner)
    assert library.open(f"{matric.url}/account").path == "/login"
    assert is_signed_in(phone, partner)
    assert can_sign_in(matric, ada, new)
    assert not can_sign_in(matric, ada)
    assert "password" in matric.mailbox.read(ada.email).subject.lower()


def test_a_change_needs_the_current_password_and_a_good_new_one(matric, ada):
    form = matric.open("/account/password").submit(**ada.credentials)

    guessed = form.submit(current_password=new_password(), password=new_password())
    weak = form.submit(current_password=ada.password, password="passwordpassword")

    assert (list(guessed.errors), list(weak.errors)) == (["current_password"], ["password"])
    assert can_sign_in(matric, ada)


@each_database
def test_a_reset_ends_the_old_password_and_her_sessions(matric, browser, partner, ada):
    sign_in(browser, partner, ada)
    link, new = reset_link(matric, ada), new_password()
    assert is_signed_in(browser, partner)
    assert can_sign_in(matric, ada)

    matric.browser().open(link).submit(password=new)

    assert not is_signed_in(browser, partner)
    assert can_sign_in(matric, ada, new)
    assert not can_sign_in(matric, ada)


@each_database
def test_the_link_outlives_a_mail_scanner_and_a_weak_password_but_works_once(matric, ada):
    link, new = reset_link(matric, ada), new_password()
    matric.browser().http.head(link)
    opened_elsewhere = matric.browser().open(link)

    page = matric.browser().open(link).submit(password="too short")
    assert list(page.errors) == ["password"]
    assert page.submit(password=new).status == 200

    assert opened_elsewhere.submit(password=new_password()).status >= 400
    assert not matric.browser().open(link).asks_for("password")
    assert can_sign_in(matric, ada, new)


@each_database
def test_a_new_password_ends_every_link_that_is_still_out(matric, ada):
    before_reset = reset_link(matric, ada)
    ada.password = new_password()
    matric.browser().open(reset_link(matric, ada)).submit(password=ada.password)
    assert not matric.browser().open(before_reset).asks_for("password")

    before_change = reset_link(matric, ada)
    form = matric.open("/account/password").submit(**ada.credentials)
    form.submit(current_password=ada.password, password=new_password())
    assert not matric.browser().open(before_change).asks_for("password")


def test_the_link_lasts_an_hour(install):
    matric = install(movable_clock=True)
    ada = matric.add_person()
    link = reset_link(matric, ada)

    matric.clock.advance(minutes=55)
    form = matric.browser().open(link)
    assert form.asks_for("password")
    matric.clock.advance(minutes=6)

    assert form.submit(password=new_password()).status >= 400
    assert can_sign_in(matric, ada)


def test_a_damaged_link_or_one_of_another_kind_resets_nothing(matric, ada):
    newcomer = Person()
    matric.open("/register").submit(**newcomer.details)
    other_kind = matric.mailbox.read(newcomer.email).link.replace("/register/", "/reset/")

    for link in [reset_link(matric, ada)[:-3], f"{matric.url}/reset/link", other_kind]:
        page = matric.browser().open(link)
        assert 400 <= page.status < 500
        assert not page.asks_for("password")


def test_the_operator_can_ask_for_longer_passwords(install):
    matric = install(passwords={"min_length": 40})
    assert "40" in matric.open("/register").submit(**Person().details).errors["password"]
