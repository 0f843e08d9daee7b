"""Codes from an authenticator app, and recovery codes."""

import base64
import re

import pytest

from harness import each_database
from harness.factors import (
    FACTOR_PAGE,
    STEP_SECONDS,
    App,
    add_enrolled_person,
    give_factor,
    has_factor,
    has_session,
    recovery_codes,
    set_up_app,
    sign_in_with_factor,
)
from harness.people import new_password
from harness.steps import can_sign_in, reset_link, try_password


def is_accepted(matric, person, code):
    return try_password(matric, person).submit(code=code).path == "/account"


def test_only_a_right_code_confirms_the_set_up(matric, signed_in, ada):
    form = signed_in.open(f"{matric.url}/account/totp")
    app = App(matric, form)
    assert app.key in form.text.replace(" ", "")
    assert len(base64.b32decode(app.key)) >= 20

    refused = form.submit(code=app.wrong_code())
    assert list(refused.errors) == ["code"]
    assert App(matric, refused).key == app.key
    assert not has_factor(matric, ada)
    assert can_sign_in(matric, ada)

    page = refused.submit(code=(code := app.code()))
    assert len(set(recovery_codes(page))) == 10
    assert "no-store" in page.headers["Cache-Control"]
    assert has_factor(matric, ada)
    assert not is_accepted(matric, ada, code)
    assert is_accepted(matric, ada, app.code(drift=1))


def test_one_step_of_drift_is_allowed_either_way_and_no_step_twice(timed):
    ada = add_enrolled_person(timed)
    forms = [try_password(timed, ada) for _ in range(7)]
    # To the start of a step, so that the step does not change under the test.
    timed.clock.advance(seconds=4 * STEP_SECONDS + 1 - timed.clock.now().timestamp() % STEP_SECONDS)
    drifts = [-2, 2, -1, -1, 1, 1, 0]
    codes = [ada.app.code(drift) for drift in drifts]

    statuses = [form.submit(code=code).status for form, code in zip(forms, codes, strict=True)]

    assert statuses == [422, 422, 200, 422, 200, 422, 422]


@each_database
def test_a_recovery_code_works_once_and_only_for_her(matric, enrolled):
    first, second, *_ = enrolled.recovery_codes
    other = add_enrolled_person(matric)

    assert not is_accepted(matric, other, first)
    assert not is_accepted(matric, other, enrolled.app.fresh_code())
    assert is_accepted(matric, enrolled, first)
    assert not is_accepted(matric, enrolled, first)
    assert is_accepted(matric, enrolled, re.sub(r"\D", "", second))


def test_new_recovery_codes_replace_the_old(matric, enrolled):
    browser = sign_in_with_factor(matric, enrolled)
    listing = give_factor(browser.open(f"{matric.url}/account/factors"), enrolled)
    assert recovery_codes(listing) == []

    new = recovery_codes(listing.press("codes"))

    assert not is_accepted(matric, enrolled, enrolled.recovery_codes[0])
    assert is_accepted(matric, enrolled, new[0])


def test_neither_the_key_nor_a_recovery_code_is_kept_in_clear(matric, enrolled):
    codes, key = list(enrolled.recovery_codes), base64.b32decode(enrolled.app.key)
    browser = sign_in_with_factor(matric, enrolled)
    tables = matric.query("SELECT name FROM sqlite_master WHERE type = 'table'")
    places = [matric.query(f"SELECT * FROM {name}") for (name,) in tables]
    places += [matric.directory.entry(enrolled), matric.log, browser.http.cookies.items()]
    places += [mail.text for mail in matric.mailbox.unread(enrolled.email)]
    places += [matric.json("person", "show", enrolled.id)]
    kept = str(places)

    spellings = [enrolled.app.key, key.hex(), repr(key)[2:-1], str(list(key))]
    spellings += [each(key).decode()[:24] for each in [base64.b64encode, base64.urlsafe_b64encode]]
    spellings += codes + [re.sub(r"\D", "", code) for code in codes]
    assert enrolled.id in kept
    assert [spelling for spelling in spellings if spelling in kept] == []


@pytest.mark.parametrize("kind", ["app", "recovery"])
def test_ten_wrong_codes_bring_a_wait_that_no_password_or_reset_ends(timed, kind):
    ada = add_enrolled_person(timed)
    wrong = ada.app.wrong_code() if kind == "app" else "0" * 16
    right = ada.app.fresh_code if kind == "app" else ada.recovery_codes.pop
    for _ in range(2):
        form = try_password(timed, ada)
        assert [form.submit(code=wrong).status for _ in range(5)] == [422] * 5

    ada.password = new_password()
    timed.browser().open(reset_link(timed, ada)).submit(password=ada.password)
    assert try_password(timed, ada).submit(code=right()).status == 429

    timed.clock.advance(minutes=5, seconds=1)
    assert is_accepted(timed, ada, right())


def test_a_hundred_wrong_codes_lock_her_app_until_she_uses_a_recovery_code(timed):
    ada = add_enrolled_person(timed)
    wrong = ada.app.wrong_code()
    for number in range(10):
        form = try_password(timed, ada, browser=timed.browser(address=f"127.0.3.{number + 1}"))
        assert [form.submit(code=wrong).status for _ in range(10)] == [422] * 10

    timed.clock.advance(hours=12)
    assert not is_accepted(timed, ada, ada.app.fresh_code())

    sign_in_with_factor(timed, ada)
    assert is_accepted(timed, ada, ada.app.fresh_code())


def test_a_password_that_waits_for_its_factor_expires(timed):
    ada = add_enrolled_person(timed)
    form = try_password(timed, ada)

    timed.clock.advance(hours=1)

    form.submit(code=ada.app.fresh_code())
    assert not has_session(timed, form.browser)


def test_an_old_session_gives_the_password_again_to_enrol(timed):
    ada, browser = timed.add_person(), timed.browser()
    try_password(timed, ada, browser=browser)
    early = browser.open(f"{timed.url}/account/totp")
    assert not early.asks_for("current_password")

    timed.clock.advance(minutes=11)

    assert early.submit(code=App(timed, early).code()).status == 422
    form = browser.open(f"{timed.url}/account/totp")
    app = App(timed, form)
    assert list(form.submit(code=app.code(), current_password="no").errors) == ["current_password"]
    assert not has_factor(timed, ada)
    assert recovery_codes(form.submit(code=app.code(), current_password=ada.password))


def test_a_set_up_form_left_open_adds_nothing_once_she_has_a_factor(matric, signed_in, ada):
    left_open, hers = signed_in.open(f"{matric.url}/account/totp"), matric.browser()
    try_password(matric, ada, browser=hers)
    set_up_app(matric, ada, hers.open(f"{matric.url}/account/totp"))
    intruder = App(matric, left_open)

    assert left_open.submit(code=intruder.code()).path in [FACTOR_PAGE, "/login"]

    assert not is_accepted(matric, ada, intruder.code(drift=1))
