"""Nothing confirmed is lost when a part stops, and what can go on does."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import pytest

from harness import each_database, on_postgres
from harness.api import Client
from harness.factors import add_enrolled_person, has_session
from harness.people import Person, new_password
from harness.steps import can_sign_in, has_account, identify, is_signed_in, sign_in, try_password
from harness.waiting import eventually


def await_push(matric, is_done):
    def skip_the_pause():
        matric.clock.advance(seconds=5)
        return matric.is_ready() and is_done()

    eventually(skip_the_pause, "the push")


@each_database
def test_an_account_confirmed_while_slapd_is_down_is_pushed_afterwards(install):
    matric, ada = install(movable_clock=True), Person()
    page = matric.open("/register").submit(**ada.details)

    with matric.directory.stopped():
        page = page.submit(code=matric.mailbox.read(ada.email).code)
        assert page.status == 200
        assert "saved" in page.text
        # An outage is not a wrong password.
        assert try_password(matric, ada).status == 503
        assert (matric.open("/healthz").status, matric.is_ready()) == (200, False)

    identify(matric, ada)
    await_push(matric, lambda: matric.directory.entry(ada))
    assert can_sign_in(matric, ada)


@each_database
def test_a_crash_between_the_commit_and_the_push_loses_nobody(install):
    matric, ada = install(movable_clock=True), Person()
    page = matric.open("/register").submit(**ada.details)
    code = matric.mailbox.read(ada.email).code

    with matric.directory.frozen(), ThreadPoolExecutor() as background:
        background.submit(page.submit, code=code)
        eventually(lambda: matric.query("SELECT id FROM people"), "the commit")
        matric.stop(signal.SIGKILL)
        matric.directory.kill()
    matric.start()

    identify(matric, ada)
    await_push(matric, lambda: matric.directory.entry(ada))
    assert can_sign_in(matric, ada)


def test_a_password_reset_while_slapd_is_down_takes_effect_afterwards(install):
    matric = install(movable_clock=True)
    ada, new = matric.add_person(), new_password()
    old_hash = matric.directory.entry(ada)["userPassword"]

    with matric.directory.stopped():
        matric.open("/reset").submit(email=ada.email)
        page = matric.browser().open(matric.mailbox.read(ada.email).link).submit(password=new)
        assert "saved" in page.text

    eventually(matric.is_ready, "a new slapd")
    assert not can_sign_in(matric, ada)
    await_push(matric, lambda: matric.directory.entry(ada)["userPassword"] != old_hash)
    assert can_sign_in(matric, ada, new)


@on_postgres
def test_sign_in_goes_on_without_the_database_and_changes_are_refused(install):
    matric = install()
    ada, partner, newcomer = matric.add_person(), matric.add_partner(), Person()
    browser = matric.browser()

    with matric.postgres.unreachable():
        assert sign_in(browser, partner, ada).subject_id == ada.subject_id
        assert is_signed_in(browser, partner)
        assert not can_sign_in(matric, ada, new_password())
        assert matric.is_ready()
        assert matric.open("/register").submit(**newcomer.details).status == 503
        assert matric.postgres.password not in matric.run("check", exits=1).stdout

    eventually(
        lambda: matric.open("/register").submit(**newcomer.details).status == 200, "recovery"
    )
    assert not has_account(matric, newcomer)
    assert matric.postgres.password not in matric.log


@on_postgres
def test_without_the_database_guesses_are_throttled_and_sign_outs_hold(install):
    matric = install()
    ada, grace, partner = matric.add_person(), matric.add_person(), matric.add_partner()
    browser = matric.browser()
    sign_in(browser, partner, ada)
    copy = browser.twin()

    with matric.postgres.unreachable():
        browser.open(f"{matric.url}/idp/profile/Logout")
        assert not is_signed_in(copy.twin(), partner)
        for _ in range(10):
            try_password(matric, grace, new_password())
        assert try_password(matric, grace).status == 429

    eventually(lambda: matric.query("SELECT * FROM revocations"), "the sign-out to be stored")
    matric.restart()
    assert not is_signed_in(copy, partner)


@on_postgres
def test_matric_starts_and_signs_people_in_while_the_database_is_away(install):
    matric = install()
    ada, partner = matric.add_person(), matric.add_partner()

    with matric.postgres.unreachable():
        matric.restart()
        assert sign_in(matric.browser(), partner, ada).subject_id == ada.subject_id


@on_postgres
def test_without_the_database_an_account_with_a_factor_is_refused(install):
    matric = install()
    ada, browser = add_enrolled_person(matric), matric.browser()
    assert matric.directory.entry(ada)["matricSecondFactor"] == ["enrolled"]
    half_way = try_password(matric, ada)

    with matric.postgres.unreachable():
        assert try_password(matric, ada, browser=browser).status == 503
        assert half_way.submit(code=ada.app.fresh_code()).status == 503

    eventually(lambda: try_password(matric, ada).asks_for("code"), "recovery")
    assert not has_session(matric, browser)
    assert not has_session(matric, half_way.browser)


@pytest.mark.parametrize(
    ("database", "state"), [("sqlite", "up"), ("postgresql", "down"), ("postgresql", "stalled")]
)
def test_the_feed_tells_of_a_deletion_after_a_crash(install, state):
    matric = install()
    partner, ada = matric.add_partner(), matric.add_person()
    feed, browser = (
        Client.with_token(matric, "events:read", partner),
        try_password(matric, ada).browser,
    )
    trouble = {
        "up": nullcontext,
        "down": lambda: matric.postgres.unreachable(),
        "stalled": lambda: matric.postgres.uncommitted("LOCK partner_uses"),
    }

    with trouble[state]():
        assert is_signed_in(browser, partner)
        matric.stop(signal.SIGKILL)
    matric.directory.kill()
    matric.run("person", "delete", ada.id)
    matric.start()

    assert [event["type"] for event in feed.get("/api/v1/events")["events"]] == ["deletion"]
