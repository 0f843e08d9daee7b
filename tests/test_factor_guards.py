"""No path goes around a second factor, and she is told of every change to one."""

import pytest

from harness.console import REASON, colleague, post
from harness.factors import (
    FACTOR_PAGE,
    App,
    add_enrolled_person,
    give_factor,
    has_factor,
    has_session,
    set_up_app,
    sign_in_with_factor,
)
from harness.people import Person, new_password
from harness.steps import await_earlier_mail, can_sign_in, reset_link, try_password
from harness.waiting import eventually

GUARDED = ["factors", "totp", "passkey", "email", "recovery", "password", "delete"]


@pytest.fixture
def desk(matric):
    return colleague(matric, "help-desk")


def assert_factor_is_asked_for(matric, person, browser):
    """`browser` has just set her password."""
    assert not has_session(matric, browser)
    page = try_password(matric, person, browser=browser)
    assert give_factor(page, person).path == "/account"


def add_recovery_address(matric, person, browser):
    address = Person().email
    form = browser.open(f"{matric.url}/account/recovery")
    form = form.submit(email=address, current_password=person.password)
    form.submit(code=matric.mailbox.read(address).code)
    return address


def test_a_mailed_reset_keeps_the_factor_and_ends_a_half_sign_in(matric, browser, enrolled):
    half_way = try_password(matric, enrolled)
    enrolled.password = new_password()

    browser.open(reset_link(matric, enrolled)).submit(password=enrolled.password)

    assert_factor_is_asked_for(matric, enrolled, browser)
    half_way.submit(code=enrolled.app.fresh_code())
    assert not has_session(matric, half_way.browser)


def test_a_reset_by_the_recovery_address_keeps_the_factor(matric, signed_in, ada):
    parent, browser = add_recovery_address(matric, ada, signed_in), matric.browser()
    set_up_app(matric, ada, signed_in.open(f"{matric.url}/account/totp"))
    ada.password = new_password()

    link = reset_link(matric, Person(email=parent))
    browser.open(link).submit(password=ada.password)

    assert_factor_is_asked_for(matric, ada, browser)


def test_the_help_desks_code_keeps_the_factor(matric, browser, desk, enrolled):
    shown = desk.act(enrolled, "reset-code").select("string(//*[contains(@class, 'read-out')])")
    enrolled.email, enrolled.password = Person().email, new_password()

    form = browser.open(f"{matric.url}/reset/code").submit(username=enrolled.id, code=shown)
    form = form.submit(email=enrolled.email, password=enrolled.password)
    form.submit(code=matric.mailbox.read(enrolled.email).code)

    assert_factor_is_asked_for(matric, enrolled, browser)


def test_a_merge_never_drops_a_factor(matric, signed_in, ada, enrolled):
    refusal = matric.run("person", "merge", enrolled.id, "--into", ada.id, exits=1)
    assert "factor" in refusal.stderr

    matric.run("person", "merge", ada.id, "--into", enrolled.id)

    assert not can_sign_in(matric, ada)
    assert_factor_is_asked_for(matric, enrolled, signed_in)


def test_a_password_alone_opens_no_later_page(matric, browser, enrolled):
    try_password(matric, enrolled, browser=browser)

    for path in ["/account", "/admin", *(f"/account/{name}" for name in GUARDED)]:
        assert browser.open(matric.url + path).path in ["/login", FACTOR_PAGE], path
    for name in GUARDED:
        page = post(matric, browser, f"/account/{name}", {"codes": "true"})
        assert page.path in ["/login", FACTOR_PAGE], name


def test_a_code_alone_signs_nobody_in(matric, browser, enrolled):
    url, fields = try_password(matric, enrolled).fill(code=enrolled.app.fresh_code())

    post(matric, browser, url.removeprefix(matric.url), fields | {"username": enrolled.email})

    assert not has_session(matric, browser)


def test_changes_need_the_factor_again_and_it_counts_for_five_minutes(timed):
    ada = add_enrolled_person(timed)
    browser, before = sign_in_with_factor(timed, ada), timed.json("person", "show", ada.id)

    def pages():
        return {name: browser.open(f"{timed.url}/account/{name}") for name in GUARDED}

    assert {page.path for page in pages().values()} == {FACTOR_PAGE}
    assert give_factor(pages()["password"], ada).path == "/account/password"
    timed.clock.advance(minutes=4)
    forms = pages()
    assert FACTOR_PAGE not in {page.path for page in forms.values()}

    timed.clock.advance(minutes=2)
    known = {"current_password": ada.password}
    late = [
        forms["factors"].press("codes"),
        forms["factors"].press("remove"),
        forms["totp"].submit(code=App(timed, forms["totp"]).code()),
        forms["passkey"].submit(name="Late"),
        forms["email"].submit(email=Person().email, **known),
        forms["recovery"].submit(email=Person().email, **known),
        forms["password"].submit(password=new_password(), **known),
        forms["delete"].submit(understood=True, **known),
    ]
    assert [page.path for page in late] == [FACTOR_PAGE] * len(late)
    assert timed.json("person", "show", ada.id) == before
    assert has_session(timed, sign_in_with_factor(timed, ada))


def test_she_names_and_removes_her_own_factors_only(matric, enrolled):
    def listing(person):
        browser = sign_in_with_factor(matric, person)
        return give_factor(browser.open(f"{matric.url}/account/factors"), person)

    hers, phone = listing(enrolled), sign_in_with_factor(matric, enrolled)
    stranger = listing(add_enrolled_person(matric)).browser
    for change in [{"remove": "true"}, {"name": "Taken"}]:
        post(matric, stranger, hers.path, {"factor": hers.value("factor")} | change)
    assert "Taken" not in hers.browser.open(hers.url).source

    hers = hers.submit(name="<b>Old</b> phone")
    assert hers.value("name") == "<b>Old</b> phone"
    assert has_session(matric, phone)

    hers.press("remove")
    assert [has_session(matric, browser) for browser in [hers.browser, phone]] == [True, False]
    assert not has_factor(matric, enrolled)
    assert can_sign_in(matric, enrolled)


def test_both_addresses_are_told_of_every_change(matric, signed_in, ada):
    addresses = [ada.email, add_recovery_address(matric, ada, signed_in)]
    matric.mailbox.read(ada.email)

    def assert_told():
        await_earlier_mail(matric)
        assert [len(matric.mailbox.unread(address)) for address in addresses] == [1, 1]
        assert [matric.mailbox.read(address).link for address in addresses] == [None, None]

    set_up_app(matric, ada, signed_in.open(f"{matric.url}/account/totp"))
    assert_told()
    browser = sign_in_with_factor(matric, ada)
    assert_told()
    listing = browser.open(f"{matric.url}/account/factors").submit(code=ada.app.fresh_code())
    listing.press("codes")
    assert_told()
    listing.press("remove")
    assert_told()
    set_up_app(matric, ada, browser.open(f"{matric.url}/account/totp"))
    assert_told()
    matric.run("person", "remove-factors", ada.id, "--reason", REASON)
    assert_told()


def test_the_help_desk_removes_factors_with_a_reason_on_record(matric, desk, enrolled):
    lost_phone = sign_in_with_factor(matric, enrolled)
    assert list(desk.act(enrolled, "remove-factors", reason=" ").errors) == ["reason"]
    assert has_factor(matric, enrolled)

    desk.act(enrolled, "remove-factors")

    trail = f"SELECT actor, reason FROM audit WHERE subject = '{enrolled.id}'"
    ((actor, reason),) = matric.query(f"{trail} AND action = 'factor.remove-all'")
    assert (desk.person.id in actor, reason) == (True, REASON)
    assert not has_session(matric, lost_phone)
    assert "matricSecondFactor" not in matric.directory.entry(enrolled)

    old_code, browser = enrolled.recovery_codes[0], matric.browser()
    assert can_sign_in(matric, enrolled, browser=browser)
    set_up_app(matric, enrolled, browser.open(f"{matric.url}/account/totp"))
    assert try_password(matric, enrolled).submit(code=old_code).status == 422


def test_a_new_administrator_enrols_before_the_console_opens(matric, browser, ada):
    other = matric.add_person()
    matric.run("admin", "add", ada.id)
    eventually(lambda: can_sign_in(matric, ada, browser=browser), "her role to be pushed")

    post(matric, browser, f"/admin/people/{other.id}/disable", {"reason": REASON})
    assert can_sign_in(matric, other)

    form = browser.open(f"{matric.url}/admin/people").follow("Set up an authenticator app")
    page = set_up_app(matric, ada, form).follow("Continue")
    assert (page.path, page.status) == ("/admin/people", 200)


def test_next_never_leads_to_another_site(matric, signed_in, partner, ada):
    elsewhere = {"next": partner.origin.removeprefix("http:")}

    form = signed_in.open(f"{matric.url}/account/totp", params=elsewhere)
    assert set_up_app(matric, ada, form).follow("Continue").url.startswith(matric.url)

    form = signed_in.open(matric.url + FACTOR_PAGE, params=elsewhere)
    assert give_factor(form, ada).url.startswith(matric.url)


def test_deleting_her_account_erases_her_factors(matric, enrolled):
    form = sign_in_with_factor(matric, enrolled).open(f"{matric.url}/account/delete")

    give_factor(form, enrolled).submit(understood=True, current_password=enrolled.password)

    for table in ["factors", "recovery_codes"]:
        assert matric.query(f"SELECT * FROM {table} WHERE person_id = '{enrolled.id}'") == []
