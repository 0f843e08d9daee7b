"""Passkeys, as a second factor and instead of the password."""

import copy

import pytest

from harness.factors import (
    FACTOR_PAGE,
    App,
    give_factor,
    has_factor,
    has_session,
    mfa_request,
    recovery_codes,
    set_up_app,
)
from harness.passkeys import PRESENT, VERIFIED, Device, Passkey
from harness.people import new_password
from harness.saml import MFA_CONTEXT, PASSWORD_CONTEXT, demanding
from harness.steps import try_password
from harness.waiting import eventually


@pytest.fixture
def matric(timed):
    return timed


def passkey_form(matric, person):
    browser = try_password(matric, person).browser
    return browser.open(f"{matric.url}/account/passkey")


def enrol(matric, person):
    passkey = Passkey()
    person.recovery_codes = recovery_codes(passkey.create(passkey_form(matric, person)))
    assert person.recovery_codes
    return passkey


@pytest.fixture
def passkey(matric, ada):
    return enrol(matric, ada)


def signs_in(matric, passkey, **options):
    return has_session(matric, passkey.use(matric.open("/login"), **options).browser)


def test_chromium_enrols_a_passkey_and_signs_in_with_it(matric, chromium, partner, ada):
    device = Device(chromium(), matric)
    tab = device.open(mfa_request(partner)).submit(**ada.credentials).follow("Create a passkey")
    assert len(recovery_codes(tab.submit(name="Laptop"))) == 10
    assert partner.received(tab.follow("Continue")).context == MFA_CONTEXT

    device.forget_session()
    assert device.open(mfa_request(partner)).submit(**ada.credentials).path == FACTOR_PAGE
    assert partner.received(tab.click("Use a passkey")).context == MFA_CONTEXT

    device.forget_session()
    assert ada.email in device.open(f"{matric.url}/login").click("Sign in with a passkey").text

    device.forget_session()
    assert tab.go(f"{matric.url}/login").select("//@autocomplete")[0] == "username webauthn"
    device.accept_autofill()
    tab.page.goto(mfa_request(partner), wait_until="commit")
    tab.page.wait_for_url("**/welcome/*")
    response = partner.received(tab)
    assert (response.subject_id, response.context) == (ada.subject_id, MFA_CONTEXT)


def test_the_pages_of_second_factors_have_no_barriers(matric, chromium, partner, ada):
    device = Device(chromium(), matric)

    def pages():
        yield "sign-in", (tab := device.open(mfa_request(partner)))
        yield "offer", tab.submit(**ada.credentials)
        yield "app", tab.follow("Set up an authenticator app")
        assert tab.page.locator("img.qr").evaluate("image => image.naturalWidth") > 0
        yield "app, refused", tab.submit(code=App(matric, tab).wrong_code())
        yield "recovery codes", set_up_app(matric, ada, tab)
        yield "code", tab.go(f"{matric.url}/account/passkey")
        yield "passkey", give_factor(tab, ada)
        tab.submit(name="Augusta’s laptop").page.locator("summary").first.click()
        yield "factors", tab
        device.forget_session()
        yield "code or passkey", try_password(matric, ada, browser=device)
        yield "code, refused", tab.submit(code=ada.app.wrong_code())
        matric.run("person", "remove-factors", ada.id, "--reason", "Lost")
        yield "passkey, refused", tab.go(f"{matric.url}/login").click("Sign in with a passkey")

    found = {name: tab.barriers() for name, tab in pages()}

    assert {name: barriers for name, barriers in found.items() if barriers} == {}


def test_an_answer_works_once_in_its_own_browser_and_not_for_long(matric, passkey):
    form, late = matric.open("/login"), matric.open("/login")
    answer, thief = passkey.sign(form), form.browser.twin()
    assert not has_session(matric, matric.open("/login").submit(**answer).browser)

    assert form.submit(**answer).path == "/account"

    assert thief.open(form.url).submit(**answer).status == 403
    assert not has_session(matric, thief)
    matric.clock.advance(minutes=61)
    assert not has_session(matric, passkey.use(late).browser)


def test_an_answer_needs_her_key_our_origin_and_a_verified_user(matric, passkey, partner):
    forged = copy.copy(passkey)
    forged.key = Passkey().key

    assert not signs_in(matric, forged)
    assert not signs_in(matric, passkey, origin=partner.origin)
    assert not signs_in(matric, passkey, flags=PRESENT)
    assert not signs_in(matric, passkey, flags=VERIFIED)
    assert matric.open("/login").submit(credential="{").status == 403
    assert signs_in(matric, passkey)


def test_a_device_that_does_not_verify_its_user_is_not_enrolled(matric, ada):
    assert Passkey().create(passkey_form(matric, ada), flags=PRESENT).status == 422
    assert not has_factor(matric, ada)


def test_nobody_takes_over_a_passkey_by_enrolling_its_name(matric, passkey, ada):
    clash, other = Passkey(), matric.add_person()
    clash.id = passkey.id

    assert clash.create(passkey_form(matric, other)).status == 422

    assert ada.email in passkey.use(matric.open("/login")).text


def test_another_persons_passkey_is_no_second_factor(matric, passkey, ada):
    his = enrol(matric, matric.add_person())

    refused = his.use(try_password(matric, ada))

    assert refused.status == 422
    assert not has_session(matric, refused.browser)
    assert ada.email in passkey.use(refused).text


def test_she_has_several_and_one_that_she_removes_stops_working(matric, passkey):
    browser, second = passkey.use(matric.open("/login")).browser, Passkey()
    form = passkey.use(browser.open(f"{matric.url}/account/passkey"))
    listing = second.create(form, name="Tablet")
    assert "Tablet" in listing.text
    assert [signs_in(matric, each) for each in [passkey, second]] == [True, True]

    url, fields = listing.fill(factor=listing.value("factor"))
    browser.post(url, fields | {"remove": "true"})

    assert [signs_in(matric, each) for each in [passkey, second]] == [False, True]


def test_a_passkey_alone_is_never_called_a_password(matric, passkey, partner, ada):
    browser = passkey.use(matric.open("/login")).browser

    form = browser.open(partner.request(children=demanding(PASSWORD_CONTEXT)))

    assert not form.select("//@data-passkey")
    page = form.submit(**ada.credentials)
    assert partner.received(passkey.use(page)).context == PASSWORD_CONTEXT


def test_it_does_not_work_while_she_is_disabled_or_her_password_is_withdrawn(matric, passkey, ada):
    matric.run("person", "disable", ada.id)
    assert not signs_in(matric, passkey)
    matric.run("person", "enable", ada.id)
    assert signs_in(matric, passkey)

    matric.run("person", "reset-password", ada.id)
    assert not signs_in(matric, passkey)

    link = eventually(lambda: [m.link for m in matric.mailbox.unread(ada.email) if m.link], "mail")
    matric.browser().open(link[0]).submit(password=new_password())
    assert signs_in(matric, passkey)
