"""Accounts, sessions and signing out at the gateway, and its folder."""

import pytest

from harness import each_database
from harness.application import told
from harness.browser import Browser


def sign_in(gateway, attributes):
    return told(gateway.idp.sign_in(Browser(), gateway.url, attributes))


@each_database
def test_her_account_follows_her_identifier_alone(gateway):
    ada = gateway.idp.person()
    account = sign_in(gateway, ada)["account"]
    later = sign_in(gateway, ada | {"sn": "King", "mail": "king@mail.example", "givenName": None})
    assert later["account"] == account
    (stored,) = gateway.json("account", "list", account)
    assert [stored[key] for key in ["given_name", "surname", "email"]] == [
        "Ada",
        "King",
        "king@mail.example",
    ]

    assert sign_in(gateway, gateway.idp.person(mail="king@mail.example"))["account"] != account


@each_database
def test_letter_case_finds_an_account_but_never_joins_two(gateway):
    ada, bob = gateway.idp.person(), gateway.idp.person()
    small = f"ada{ada['subject-id']}"
    mixed, large = small.capitalize(), small.upper()
    first = sign_in(gateway, ada | {"subject-id": mixed})
    later = sign_in(gateway, ada | {"subject-id": small})
    assert (later["account"], later["id"]) == (first["account"], mixed)
    assert gateway.json("account", "grant", large, "reviewer")["id"] == first["account"]
    accented = [sign_in(gateway, ada | {"subject-id": start + small})["account"] for start in "éÉ"]
    assert len(set(accented)) == 2

    # As an earlier version would have made it.
    twin = sign_in(gateway, bob)["account"]
    keys = f"identifier = '{large}', folded_identifier = '{small}'"
    gateway.execute(f"UPDATE accounts SET {keys} WHERE id = '{twin}'")
    assert sign_in(gateway, ada | {"subject-id": large})["account"] == twin
    assert sign_in(gateway, ada | {"subject-id": mixed})["account"] == first["account"]
    page = gateway.idp.sign_in(Browser(), gateway.url, ada | {"subject-id": small})
    assert (page.status, "which account is yours" in page.text) == (403, True)
    assert gateway.json("account", "grant", large, "reviewer")["id"] == twin
    assert "several accounts" in gateway.run("account", "grant", small, "reviewer", exits=1).stderr


def test_a_name_id_is_exact_and_keeps_its_account_when_a_subject_id_joins_it(gateway):
    def as_named(name, attributes):
        name_id = ("persistent", name)
        return told(gateway.idp.sign_in(Browser(), gateway.url, attributes, name_id=name_id))

    account = as_named("Opaque", {})["account"]
    assert as_named("opaque", {})["account"] != account
    assert gateway.json("account", "list", "OPAQUE") == []
    later = as_named("Opaque", gateway.idp.person())
    assert (later["account"], later["id"]) == (account, "Opaque")

    ada = sign_in(gateway, gateway.idp.person())
    assert as_named(ada["id"], gateway.idp.person())["account"] != ada["account"]


@each_database
def test_a_role_counts_from_her_next_request(gateway, browser):
    ada = told(gateway.idp.sign_in(browser, gateway.url))
    gateway.run("account", "grant", ada["mail"], "reviewer", exits=1)
    gateway.run("account", "grant", ada["id"], "a;b", exits=1)
    gateway.run("account", "grant", ada["id"], "reviewer")
    assert told(browser.open(gateway.url))["roles"] == "applicant;reviewer"
    gateway.run("account", "revoke", ada["account"], "applicant")
    assert told(browser.open(gateway.url))["roles"] == "reviewer"


def test_a_session_ends_when_idle_or_when_the_idp_says(install_gateway, browser):
    gateway = install_gateway(movable_clock=True)
    browser.open(gateway.url)
    for minutes, is_live in [(29, True), (29, True), (31, False)]:
        gateway.clock.advance(minutes=minutes)
        assert gateway.knows(browser) == is_live

    gateway.clock.advance(minutes=10)
    end = gateway.clock.now().isoformat()
    gateway.clock.advance(minutes=-10)
    assert told(gateway.idp.sign_in(browser, gateway.url, session_end=end))
    gateway.clock.advance(minutes=11)
    assert not gateway.knows(browser)


@each_database
def test_signing_out_needs_our_form_and_ends_copies_of_the_cookie(gateway, browser):
    gateway.idp.sign_in(browser, gateway.url)
    twin, url = browser.twin(), f"{gateway.url}/saml/logout"
    page = browser.open(url)
    assert browser.post(url, {"csrf": "forged"}).status == 403
    assert gateway.knows(twin)
    assert "You are signed out" in page.submit().text
    assert not gateway.knows(twin)


def test_signing_out_leads_only_to_an_allowed_site(install_gateway):
    own = "https://portal.example/goodbye"
    gateway = install_gateway("--logout-url", own)
    gateway.run("portal", "set", "main", "--logout-sites", "https://school.example")

    def destination(sent):
        browser = Browser()
        gateway.idp.sign_in(browser, gateway.url, gateway.idp.person(LogoutURL=sent))
        url, fields = browser.open(f"{gateway.url}/saml/logout").fill()
        return browser.post(url, fields, allow_redirects=False).headers["Location"]

    for allowed in [f"{gateway.idp.origin}/bye", "https://school.example/bye?a=1"]:
        assert destination(allowed) == allowed
    for other in [
        None,
        "https://school.example.org",
        "https://school.example@b.example",
        "javascript:1",
    ]:
        assert destination(other) == own


@pytest.mark.parametrize("database", ["postgresql"])
def test_without_its_database_it_lets_nobody_in(install_gateway, browser):
    gateway = install_gateway()
    browser.open(gateway.url)
    assert gateway.postgres.password not in (gateway.data / "gateway.toml").read_text()
    with gateway.postgres.unreachable():
        assert browser.open(gateway.url).status == 503


def test_init_never_overwrites_and_check_names_each_fault(install_gateway):
    gateway = install_gateway(start=False)
    assert gateway.json("check")["ok"]
    assert "never overwritten" in gateway.run("init", "--url", gateway.url, exits=1).stderr

    gateway.configure(application={"public_paths": ["/a/../b"], "upstream": "ftp://a"}, brandnig={})
    faults = gateway.run("check", exits=1).stdout
    assert all(
        key in faults for key in ["application.public_paths", "application.upstream", "brandnig"]
    )
    (gateway.data / "gateway.toml").write_text("version = 2")
    assert "newer Matric" in gateway.run("serve", exits=1).stderr
