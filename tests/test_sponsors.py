"""A member of staff vouches for a guest until a date."""

from datetime import timedelta
from urllib.parse import urlencode

import pytest

from harness import each_database
from harness.console import colleague, post
from harness.factors import FACTOR_PAGE, give_factor, set_up_app, sign_in_with_factor
from harness.guests import GUESTS, REGISTER, Guest, add_home
from harness.saml import LOW_ASSURANCE
from harness.steps import assert_refused, await_earlier_mail, try_password, visit
from harness.waiting import eventually

MEDIUM = "https://refeds.org/assurance/IAP/medium"
SPONSOR, HOW = "/account/sponsor", "I saw her passport"


def add_staff(matric, affiliation="staff"):
    grace = matric.add_person(given_name="Grace", surname="Hopper")
    set_up_app(
        matric, grace, try_password(matric, grace).browser.open(f"{matric.url}/account/totp")
    )
    matric.run("person", "set", grace.id, "--affiliations", affiliation)
    # The mail about the new app.
    matric.mailbox.read(grace.email)
    return grace


def sponsorships(matric, sponsor):
    browser = sign_in_with_factor(matric, sponsor)
    assert "recovery codes was used" in matric.mailbox.read(sponsor.email).text
    return browser.open(matric.url + SPONSOR)


def day(matric, days):
    return f"{matric.clock.now() + timedelta(days=days):%Y-%m-%d}"


def assurance(matric, person):
    return matric.json("person", "show", person.id)["assurance"]


@each_database
def test_a_sponsor_vouches_is_reminded_and_renews(install, keys):
    matric = install(movable_clock=True, start=False)
    matric.clock.advance(hours=(12 - matric.clock.now().hour) % 24)
    home = add_home(matric, keys[0])
    matric.start()
    archive = matric.add_partner(settings=f"{GUESTS} --require-assurance medium")
    marie, grace = Guest(home).register(matric), add_staff(matric)

    def arrival():
        return marie.go_to(archive, matric.browser())

    assert_refused(arrival(), matric)
    until = day(matric, 30)
    sponsorships(matric, grace).search(guest=marie.eppn).submit(until=until, how=HOW)
    assert archive.received(arrival()).assurance == LOW_ASSURANCE | {MEDIUM}

    matric.clock.advance(days=17)
    reminder = matric.mailbox.read(grace.email)
    assert "Marie Curie" in reminder.text
    assert any(SPONSOR in link for link in reminder.links)

    matric.clock.advance(days=13)
    assert day(matric, 0) == until
    assert MEDIUM in archive.received(arrival()).assurance
    await_earlier_mail(matric)
    assert matric.mailbox.unread(grace.email) == []
    sponsorships(matric, grace).follow("Renew").submit(until=day(matric, 20), how=HOW)

    matric.clock.advance(days=12)
    assert MEDIUM in archive.received(arrival()).assurance
    assert "Marie Curie" in matric.mailbox.read(grace.email).text
    matric.clock.advance(days=9)
    assert_refused(arrival(), matric)


def test_only_her_sponsor_ends_a_sponsorship(campus, guest, wiki, browser):
    page = sponsorships(campus, add_staff(campus, "faculty")).search(guest=guest.id)
    assert "Marie Curie" in page.text
    listing = page.submit(until=day(campus, 366), how=HOW)
    assert guest.eppn in listing.text

    other = sponsorships(campus, add_staff(campus, "employee"))
    assert (other.status, guest.eppn in other.text) == (200, False)
    (form,) = listing.select("//form[.//button[@name='end']]")
    fields = dict(form.form_values()) | {"end": form.xpath("string(.//button/@value)")}
    post(campus, other.browser, form.get("action") or SPONSOR, fields)
    assert MEDIUM in visit(browser, wiki).assurance

    listing.press("end")
    assert visit(browser, wiki).assurance == LOW_ASSURANCE


def test_the_date_the_reason_and_the_guest_are_checked(campus, guest):
    start = colleague(campus, "help-desk").open(SPONSOR)
    for nobody in [f"nobody@{campus.home.scope}", guest.email, campus.add_person().id]:
        assert "guest" in start.search(guest=nobody).errors
    form = start.search(guest=guest.eppn)
    for until in ["", "soon", day(campus, -1), day(campus, 368)]:
        assert list(form.submit(until=until, how=HOW).errors) == ["until"]
    assert list(form.submit(until=day(campus, 30), how=" ").errors) == ["how"]
    assert assurance(campus, guest) == "low"


@pytest.mark.parametrize("who", ["student", "guest", "former staff"])
def test_only_staff_sponsor(campus, guest, browser, who):
    grace = add_staff(campus)
    form = sponsorships(campus, grace).search(guest=guest.eppn)
    url, fields = form.fill(until=day(campus, 30), how=HOW)
    if who == "student":
        browser = sign_in_with_factor(campus, add_staff(campus, "student"))
    elif who == "guest":
        Guest(campus.home, eduPersonAffiliation="staff").register(
            campus, browser := campus.browser()
        )
    else:
        campus.run("person", "set", grace.id, "--affiliations", "alum")
        browser = form.browser

    assert browser.open(campus.url + SPONSOR).status == 403
    assert post(campus, browser, url.removeprefix(campus.url), fields).status == 403
    assert assurance(campus, guest) == "low"


def test_a_sponsor_without_a_second_factor_is_sent_to_set_one_up(campus, guest):
    grace = campus.add_person()
    campus.run("person", "set", grace.id, "--affiliations", "employee")
    browser = try_password(campus, grace).browser
    fields = {"guest": guest.id, "shown": "Marie Curie", "until": day(campus, 30), "how": HOW}

    assert post(campus, browser, SPONSOR, fields).path == FACTOR_PAGE
    assert assurance(campus, guest) == "low"
    form = browser.open(campus.url + SPONSOR).follow("authenticator app")
    assert set_up_app(campus, grace, form).follow("Continue").path == SPONSOR


def test_nobody_sponsors_herself(campus, guest):
    grace = campus.add_person()
    browser = try_password(campus, grace).browser
    browser.open(campus.url + REGISTER).submit(job_title="Admiral")
    campus.run("person", "set", grace.id, "--affiliations", "staff")
    set_up_app(campus, grace, browser.open(f"{campus.url}/account/totp"))
    form = browser.open(f"{campus.url}{SPONSOR}?{urlencode({'guest': guest.id})}")
    url, fields = form.fill(until=day(campus, 30), how=HOW)

    assert "guest" in browser.open(campus.url + SPONSOR).search(guest=grace.id).errors
    browser.post(url.replace(guest.id, grace.id), fields | {"guest": grace.id})

    assert assurance(campus, grace) == "low"


def test_a_new_name_ends_what_was_vouched_for(campus, guest, browser):
    form = sponsorships(campus, add_staff(campus)).search(guest=guest.eppn)
    form.submit(until=day(campus, 30), how=HOW)
    details = browser.open(f"{campus.url}/guest/details")

    details.submit(job_title="Chemist")
    assert assurance(campus, guest) == "medium"
    details.submit(surname="Einstein")
    assert assurance(campus, guest) == "low"


@pytest.mark.parametrize("change", [["set", "--affiliations=alum"], ["disable"], ["delete"]])
def test_a_sponsorship_ends_when_its_sponsor_leaves(campus, guest, wiki, browser, change):
    grace = add_staff(campus)
    sponsorships(campus, grace).search(guest=guest.eppn).submit(until=day(campus, 30), how=HOW)
    assert MEDIUM in visit(browser, wiki).assurance

    campus.run("person", *change, grace.id)

    eventually(lambda: visit(browser, wiki).assurance == LOW_ASSURANCE, "her word to end")


def test_axe_finds_no_barrier(campus, guest, chromium):
    grace = add_staff(campus)
    tab = give_factor(chromium().open(f"{campus.url}/login").submit(**grace.credentials), grace)
    tab.page.goto(campus.url + SPONSOR)
    assert tab.submit(guest="nobody").barriers() == []
    assert tab.submit(guest=guest.eppn).barriers() == []
    assert tab.submit(until=day(campus, 30), how=HOW).barriers() == []
    assert guest.eppn in tab.text
