"""`matric demo`, as a newcomer meets it."""

import re
import signal

import pytest

from harness.message import Message
from harness.people import Person
from harness.ports import free_port, is_listening
from harness.saml import LOW_ASSURANCE, Document
from harness.steps import identify
from harness.waiting import eventually

OLD_LOGIN = {"username": "ada", "password": "old password"}
HOME_LOGIN = {"username": "zoe", "password": "lakeside password"}
EPPN, HOME_ADDRESS = "zoe@lakeside.example", "zoe@mail.lakeside.example"
TOTAL = "1470"
SUCCESS = "your test scores are now in your application"


def apply(matric, url, person):
    """Her application, after her first sign-in there."""
    return (
        matric.browser()
        .open(url)
        .follow("Start your application")
        .submit(**person.credentials)
        .submit()
    )


def go_home(browser, url):
    """Lakeside's sign-in page, on the way to her application."""
    return browser.open(url).follow("Apply as a guest").follow("Lakeside University")


def start_demo(matric):
    """Returns the URL that it prints."""
    matric.start("demo", "--port", matric.port)
    return eventually(
        lambda: re.search(f"http://localhost:{matric.port + 1}", matric.log), "the URL"
    )[0]


@pytest.mark.parametrize("javascript", [True, False], ids=["scripts", "no-scripts"])
def test_a_newcomer_applies_and_links_her_test_scores(blank, chromium, javascript):
    matric, ada, browser = blank(), Person(), chromium(javascript=javascript)
    home = browser.open(start_demo(matric))
    assert len(re.findall(r"https?://\S+", matric.log)) == 1

    def assert_no_barriers(tab):
        # axe-core is a script itself.
        assert not javascript or tab.barriers() == []

    assert_no_barriers(home)
    page = home.follow("Start your application").follow("Create an account").submit(**ada.details)
    code = matric.mailbox.read(ada.email).code
    mail = browser.open(f"{matric.url}/demo/mail")
    assert code in mail.text.replace(" ", "")
    assert_no_barriers(mail)

    consent = page.submit(code=code).submit(**ada.credentials)
    assert ada.email in consent.text
    page = consent.submit()

    assert page.url.startswith(f"http://localhost:{matric.port + 1}/")
    assert identify(matric, ada).id in page.text
    assert all(value in page.text for value in LOW_ASSURANCE)
    assert "applicant" in page.text
    assert TOTAL not in page.text
    assert_no_barriers(page)

    page = page.follow("Link my test scores")
    assert page.url.startswith(f"http://localhost:{matric.port + 2}/")
    both_accounts = page.submit(**OLD_LOGIN)
    assert "Ada Okafor" in both_accounts.text
    offer = both_accounts.submit()
    assert TOTAL in offer.text
    page = offer.submit()

    assert page.url.startswith(f"http://localhost:{matric.port + 1}/application")
    assert SUCCESS in page.text
    assert TOTAL in page.text
    assert_no_barriers(page)
    assert_no_barriers(browser.open(f"http://localhost:{matric.port + 2}/"))


def test_a_newcomer_arrives_as_a_guest_from_the_example_university(blank, chromium):
    matric, browser = blank(), chromium()
    lakeside = f"http://localhost:{matric.port + 3}/"
    page = go_home(browser, start_demo(matric))
    assert page.url.startswith(lakeside)
    assert all(shown in page.text for shown in HOME_LOGIN.values())
    assert page.barriers() == []

    form = page.submit(**HOME_LOGIN)
    assert form.page.input_value("[name=surname]") == "Nguyễn"
    page = form.submit().submit(code=matric.mailbox.read(HOME_ADDRESS).code).submit()

    assert page.url.startswith(f"http://localhost:{matric.port + 1}/application")
    assert all(shown in page.text for shown in ["here as a guest", EPPN, "Zoë", HOME_ADDRESS])
    assert page.barriers() == []

    page = page.follow("Link my test scores").submit().submit(**OLD_LOGIN).submit().submit()
    assert TOTAL in page.text

    page = page.follow("Go to Lakeside University")
    assert EPPN in page.text
    assert page.barriers() == []
    assert "not signed in" in page.submit().text


def test_the_example_university_checks_passwords_and_honours_what_a_request_demands(blank):
    matric = blank()
    start_demo(matric)
    browser, endpoint = matric.browser(), f"http://localhost:{matric.port + 3}/sign-on"

    def ask(issuer=f"{matric.url}/guest/metadata", **demands):
        demands["IssueInstant"] = f"{matric.clock.now():%Y-%m-%dT%H:%M:%SZ}"
        query = Message("AuthnRequest", issuer, demands).query(None, None)
        return browser.open(f"{endpoint}?{query}")

    def status(**demands):
        browser.carried.clear()
        ask(**demands)
        (response,) = browser.carried
        return Document(response).all("//samlp:StatusCode/@Value")[-1].rpartition(":")[2]

    assert ask(issuer="https://stranger.example/sp").status == 400
    assert ask().submit(**HOME_LOGIN | {"password": "wrong"}).errors
    assert status(IsPassive="true") == "NoPassive"

    ask().submit(**HOME_LOGIN)
    assert status() == status(IsPassive="true") == "Success"
    assert ask(ForceAuthn="true").asks_for("password")
    assert status(ForceAuthn="true", IsPassive="true") == "NoPassive"


def test_scores_belong_to_one_applicant_and_success_is_never_claimed_without_them(blank):
    matric = blank()
    url = start_demo(matric)
    first, second = (apply(matric, url, matric.add_person()) for _ in range(2))
    assert TOTAL in first.follow("Link my test scores").submit(**OLD_LOGIN).submit().submit().text

    refusal = second.follow("Link my test scores").submit(**OLD_LOGIN)
    assert "already linked" in refusal.text
    claimed = refusal.browser.open(f"{url}/application?delivery=sent")
    assert "have not arrived" in claimed.text
    assert SUCCESS not in claimed.text
    assert TOTAL not in claimed.text


def test_ctrl_c_stops_everything_and_the_accounts_stay(blank):
    matric = blank()
    url = start_demo(matric)
    ada = matric.add_person()

    assert matric.stop(signal.SIGINT) == 0
    assert matric.directory.pid is None
    assert not any(is_listening(matric.port + offset) for offset in range(4))

    start_demo(matric)
    assert ada.id in apply(matric, url, ada).text


def test_the_demo_starts_again_on_another_port(blank):
    matric = blank()
    url, ada = start_demo(matric), matric.add_person()
    apply(matric, url, ada).follow("Link my test scores").submit(**OLD_LOGIN).submit()
    registering = go_home(matric.browser(), url).submit(**HOME_LOGIN).submit()
    registering.submit(code=matric.mailbox.read(HOME_ADDRESS).code).submit()
    matric.stop(signal.SIGINT)

    matric.port = free_port(4)
    matric.url = f"http://127.0.0.1:{matric.port}"
    url = start_demo(matric)
    offer = apply(matric, url, ada).follow("Link my test scores")
    assert TOTAL in offer.submit().text
    guest = go_home(matric.browser(), url).submit(**HOME_LOGIN).submit()
    assert (guest.path, EPPN in guest.text) == ("/application", True)


def test_only_the_demo_shows_the_mail(matric):
    assert matric.open("/demo/mail").status == 404
