"""An e-mail address that a user types at the gateway, and the code that confirms it."""

import pytest

from harness import each_database
from harness.application import seen, told
from harness.browser import Browser
from harness.rosters import Portal, roster, student

ADDS_PORTALS = True
VERIFIED = "account-mail-verified"


@pytest.fixture
def mailing(install_gateway, mail_server):
    server = mail_server("none")
    gateway = install_gateway(movable_clock=True, mail=server.settings)
    gateway.run("portal", "set", "main", "--registration")
    gateway.mailbox = server.mailbox
    return gateway


def register(gateway, address):
    page = gateway.idp.sign_in(Browser(), f"{gateway.url}/deep", gateway.idp.person(mail=None))
    return page.submit(email=address)


def is_verified(gateway, page):
    return told(page.browser.open(gateway.url))[VERIFIED] == "true"


def retype(gateway, page, address):
    return page.browser.open(f"{gateway.url}/saml/profile").submit(email=address)


def ask_again(gateway, page):
    return page.browser.post(f"{gateway.url}/saml/profile/code", page.fill()[1])


@each_database
def test_only_the_idp_or_a_roster_vouches_for_an_address_without_mail(gateway):
    portal, eve = Portal(gateway), student(gateway, mail=None)
    eve["Account-Mail-Verified"] = "true"
    page = portal.sign_in(eve).submit(email="rector@university.example")
    assert told(page)[VERIFIED] == told(portal.sign_in(eve))[VERIFIED] == "false"
    assert "Not confirmed" in page.browser.open(f"{gateway.url}/saml/profile").text
    assert not gateway.json("account", "list", eve["subject-id"])[0]["email_verified"]
    assert gateway.mailbox.unread("rector@university.example") == []

    assert told(portal.sign_in(eve | {"mail": "eve@mail.example"}))[VERIFIED] == "true"
    page = portal.sign_in(eve)
    assert told(page)[VERIFIED] == "true"
    retype(gateway, page, "rector@university.example")
    assert not is_verified(gateway, page)
    portal.load(roster(eve | {"mail": "eve@school.example"}, by=["subject-id", "mail"]))
    assert told(portal.sign_in(eve))[VERIFIED] == "true"


@each_database
def test_a_code_confirms_the_address_that_it_went_to_for_a_few_tries(mailing):
    page = register(mailing, "ada@mail.example")
    code = mailing.mailbox.read("ada@mail.example").code
    assert seen(page.follow("Do this later"))["target"] == "/deep"
    for _ in range(5):
        assert list(page.submit(code="0").errors) == ["code"]
    assert list(page.submit(code=code).errors) == ["code"]

    page = ask_again(mailing, page)
    code = mailing.mailbox.read("ada@mail.example").code
    for _ in range(2):
        mailing.clock.advance(minutes=16)
        assert not is_verified(mailing, page)
    assert list(page.submit(code=code).errors) == ["code"]

    page = ask_again(mailing, page)
    done = page.submit(code=mailing.mailbox.read("ada@mail.example").code)
    assert (seen(done)["target"], told(done)[VERIFIED]) == ("/deep", "true")

    for address in ["one@mail.example", "two@mail.example"]:
        page = retype(mailing, page, address)
    # The account has had its five mails, so the last code stays, and is for another address.
    page = retype(mailing, page, "rector@mail.example")
    assert "too many codes" in page.text
    code = mailing.mailbox.read("two@mail.example").code
    assert list(page.submit(code=code).errors) == ["code"]
    assert not is_verified(mailing, page)


def test_a_mailbox_gets_five_codes_an_hour_and_the_page_has_no_barriers(mailing, chromium):
    pages = [register(mailing, f"Bob+{tag}@mail.example") for tag in range(6)]
    assert ["too many codes" in page.text for page in pages] == [False] * 5 + [True]
    mailing.clock.advance(minutes=61)

    tab = mailing.idp.sign_in(chromium(), mailing.url, mailing.idp.person(mail=None))
    tab.submit(email="bob@mail.example")
    assert tab.barriers() == []
    mailing.mailbox.read("bob@mail.example")
    tab.click("Send a new code").submit(code=mailing.mailbox.read("bob@mail.example").code)
    assert f'"x-auth-{VERIFIED}": "true"' in tab.text
