"""`matric demo`, as a newcomer meets it."""

import re
import signal

import pytest

from harness.people import Person
from harness.ports import free_port, is_listening
from harness.saml import LOW_ASSURANCE
from harness.steps import identify
from harness.waiting import eventually

OLD_LOGIN = {"username": "ada", "password": "old password"}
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
    matric.stop(signal.SIGINT)

    matric.port = free_port(4)
    matric.url = f"http://127.0.0.1:{matric.port}"
    offer = apply(matric, start_demo(matric), ada).follow("Link my test scores")
    assert TOTAL in offer.submit().text


def test_only_the_demo_shows_the_mail(matric):
    assert matric.open("/demo/mail").status == 404
