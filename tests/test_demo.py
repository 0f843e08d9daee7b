"""`matric demo`, as a newcomer meets it."""

import re
import signal

import pytest

from harness.people import Person
from harness.ports import is_listening
from harness.saml import LOW_ASSURANCE
from harness.steps import identify
from harness.waiting import eventually


def start_demo(matric):
    """Returns the URL that it prints."""
    matric.start("demo", "--port", matric.port)
    return eventually(lambda: re.search(r"http://localhost:\d+", matric.log), "the URL")[0]


@pytest.mark.parametrize("javascript", [True, False], ids=["scripts", "no-scripts"])
def test_a_newcomer_applies_and_sees_what_the_site_received(blank, chromium, javascript):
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
    assert_no_barriers(page)


def test_ctrl_c_stops_everything_and_the_accounts_stay(blank):
    matric = blank()
    url = start_demo(matric)
    ada = matric.add_person()

    assert matric.stop(signal.SIGINT) == 0
    assert matric.directory.pid is None
    assert not is_listening(matric.port)
    assert not is_listening(matric.port + 1)

    start_demo(matric)
    page = matric.browser().open(url).follow("Start your application").submit(**ada.credentials)
    assert ada.id in page.text


def test_only_the_demo_shows_the_mail(matric):
    assert matric.open("/demo/mail").status == 404
