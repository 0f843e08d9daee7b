"""She links her account at the IdP to the one that she already has at a partner."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import cache
from urllib.parse import urlencode

import pytest

from harness import each_database
from harness.application import seen, told
from harness.browser import Browser
from harness.gateway import Gateway
from harness.linking import PASSWORD, Users, application_settings, call, php_hash


def start_site(stack, key, database="sqlite", movable_clock=False, **links):
    site = stack.enter_context(closing(Gateway(database, movable_clock)))
    site.idp, site.users = site.new_idp(key), Users(site)
    # The application's own address stands in for another site.
    site.elsewhere = site.application.origin
    site.links = site.users.settings(site.idp.entity_id, return_sites=[site.elsewhere], **links)
    site.init(site.idp.metadata_url, links=site.links, application=application_settings(site))
    site.start()
    return site


@pytest.fixture(scope="module")
def shared_site(keys):
    with ExitStack() as stack:
        yield cache(lambda database: start_site(stack, keys[0], database))


@pytest.fixture
def site(shared_site, database):
    return shared_site(database)


def link_url(site, path="/saml/link", back=None):
    return f"{site.url}{path}?{urlencode({'return': back or f'{site.elsewhere}/done'})}"


def begin(site, person=None, browser=None):
    return site.idp.sign_in(browser or Browser(), link_url(site), person)


def prove(site, login, person=None, browser=None):
    return begin(site, person, browser).submit(username=login, password=PASSWORD)


def result(page):
    return seen(page)["target"].partition("link=")[2]


@each_database
@pytest.mark.parametrize("kind", ["BCRYPT", "ARGON2ID"])
def test_she_links_is_known_by_it_and_undoes_it(site, browser, kind):
    person, login = site.idp.person(), site.users.add(php_hash(kind))
    page = prove(site, f" {login} ", person, browser)
    assert all(text in page.text for text in [login, "Ada <b>King", person["subject-id"]])
    assert site.users.get(login) is None

    assert page.submit().url == f"{site.elsewhere}/done?link=linked"
    assert site.users.get(login) == person["subject-id"]
    assert site.users.get(login, "password_hash") == php_hash(kind)
    assert not site.knows(browser)
    assert page.submit().status == 403
    assert result(begin(site, person)) == "linked"

    headers = told(site.idp.sign_in(browser, site.url, person))
    assert (headers["local-login"], headers["local-id"]) == (
        login,
        str(site.users.get(login, "id")),
    )
    page = browser.open(link_url(site, "/saml/unlink"))
    assert result(page.press("cancel")) == "cancelled"
    assert site.users.get(login)
    assert result(page.submit()) == "unlinked"
    assert site.users.get(login) is None
    assert "local-login" not in told(browser.open(site.url))
    assert PASSWORD not in site.log


def test_the_partners_database_gains_no_table(site):
    begin(site)
    assert site.users.query("SELECT name FROM sqlite_master") == [("users",)]
    assert site.users.query("PRAGMA journal_mode") == [("delete",)]


def test_she_can_cancel_at_either_page(site):
    login = site.users.add()
    assert result(begin(site).press("cancel")) == "cancelled"
    page = prove(site, login)
    assert result(page.press("cancel")) == "cancelled"
    assert page.submit().status == 403
    assert site.users.get(login) is None


@each_database
def test_every_wrong_answer_looks_the_same(site):
    costly = php_hash("ARGON2ID").replace("m=64", "m=4000000")
    unusable = [site.users.add(hashed) for hashed in [PASSWORD, "!", costly]]
    page = begin(site)
    tries = [(site.users.add(), "wrong")]
    # For these, another user's hash is tried, and that one fits.
    tries += [(login, PASSWORD) for login in ["nobody", "' OR '1'='1", "a\0b", *unusable]]
    for login, password in tries:
        refusal = page.submit(username=login, password=password)
        assert refusal.status == 400
        assert "The username or password is wrong" in refusal.source
    assert page.submit(username="", password="").errors.keys() == {"username", "password"}


def test_a_link_is_made_with_the_accounts_own_spelling(site, browser):
    person, login = site.idp.person(), site.users.add()
    site.idp.sign_in(browser, site.url, person)
    shouted = person | {"subject-id": person["subject-id"].upper()}
    assert result(prove(site, login, shouted).submit()) == "linked"
    assert told(browser.open(site.url))["local-login"] == login


def test_she_returns_only_to_an_allowed_site(site, browser):
    login = site.elsewhere.replace("//", "//user@")
    for back in ["http://localhost:1/", "//localhost:1", "javascript:1", login, "/" + "a" * 900]:
        assert browser.open(link_url(site, back=back), allow_redirects=False).status == 400
    page = site.idp.sign_in(browser, link_url(site, back="/here?a=1&link=linked"))
    assert seen(page.press("cancel"))["target"] == "/here?a=1&link=cancelled"
    longest = f"{site.elsewhere}/".ljust(800, "a")
    assert site.idp.sign_in(browser, link_url(site, back=longest)).asks_for("password")


def test_only_the_two_accounts_that_this_browser_was_shown_are_linked(site, browser):
    login = site.users.add()
    page = prove(site, login, browser=browser)
    action, fields = page.fill()
    other = begin(site)
    assert other.browser.post(action, other.fill()[1]).status == 403
    assert other.browser.post(action, fields | {"csrf": other.value("csrf")}).status == 403
    assert browser.post(action, fields | {"csrf": ""}).status == 403
    begin(site, browser=browser)
    assert page.submit().status == 403
    assert site.users.get(login) is None


def test_a_session_is_no_fresh_sign_in(site, browser):
    person = site.idp.person()
    site.idp.sign_in(browser, site.url, person)
    asked = len(site.idp.requests)
    page = begin(site, person, browser)
    assert len(site.idp.requests) == asked + 1
    assert b"link" not in site.idp.requests[-1].xml
    page.press("cancel")
    assert browser.open(page.url).status == 403


@each_database
def test_links_are_one_to_one_even_in_a_race(site):
    login, person = site.users.add(), site.idp.person()
    one_login = [prove(site, login) for _ in range(4)]
    one_person = [prove(site, site.users.add(), person) for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        for pages in [one_login, one_person]:
            ends = pool.map(lambda page: page.submit().status, pages)
            assert sorted(ends) == [200, 409, 409, 409]
    assert result(prove(site, login).follow("Go back")) == "taken"


def test_an_identifier_in_another_case_or_an_attribute_is_not_her_link(site, browser):
    site.users.add(link="abc@university.example")
    person = site.idp.person(**{"subject-id": "ABC@university.example", "Local-Login": "root"})
    assert "local-login" not in told(site.idp.sign_in(browser, site.url, person))


def test_from_a_local_sign_in_she_gives_no_password(site, browser):
    person, login = site.idp.person(), site.users.add()
    wanted = {"login": login, "return": f"{site.elsewhere}/done"}
    call(site, "links", wanted, status=401, token="wrong")
    call(site, "links", wanted | {"login": "nobody"}, status=404)
    call(site, "links", wanted | {"return": "http://localhost:1"}, status=400)
    answer = call(site, "links", wanted)
    headers = [("Location", answer["location"]), ("Set-Cookie", answer["set_cookie"])]
    site.application.pages["/link"] = lambda asked: asked.answer(b"", status=303, headers=headers)

    assert Browser().open(answer["location"]).status == 403
    page = site.idp.sign_in(browser, f"{site.url}/link", person)
    assert login in page.text
    assert not page.asks_for("password")
    assert result(page.submit()) == "linked"
    assert browser.open(answer["location"]).status == 403

    link = [{"idp": site.idp.entity_id, "identifier": person["subject-id"]}]
    assert site.json("link", "show", login) == link == site.json("link", "remove", login)
    assert site.json("link", "show", login) == []


def test_guesses_are_throttled_on_every_node_and_proofs_expire(cleanup, keys):
    site = start_site(cleanup, keys[0], "postgresql", movable_clock=True)
    login, node = site.users.add(), site.start_node()
    proven, page = prove(site, site.users.add()), begin(site)
    action, fields = page.fill(username=login, password="wrong")
    with ThreadPoolExecutor(4) as pool:
        nodes = [action, action.replace(site.url, node)] * 4
        answers = pool.map(lambda url: page.browser.twin().post(url, fields).status, nodes)
        assert sorted(answers) == [400] * 5 + [429] * 3
    assert prove(site, login).status == 429

    guesses = [page.submit(username=f"user{at}", password="wrong").status for at in range(6)]
    assert guesses == [400] * 5 + [429]
    for person in range(4):
        page = begin(site)
        for at in range(10):
            assert page.submit(username=f"user{person}-{at}", password="wrong").status == 400
    # The network is busy now. Each person in it has three tries, whatever their cookies or case.
    pupil = site.idp.person()
    for at in range(2):
        assert begin(site, pupil).submit(username=f"slip{at}", password="wrong").status == 400
    assert prove(site, site.users.add(), pupil).status == 200
    pupil["subject-id"] = pupil["subject-id"].upper()
    assert begin(site, pupil).submit(username="slip2", password="wrong").status == 400
    assert prove(site, site.users.add(), pupil).status == 429
    assert prove(site, site.users.add(), pupil, Browser("127.0.0.2")).status == 200

    site.clock.advance(minutes=16)
    assert proven.submit().status == 403
    assert result(prove(site, login).submit()) == "linked"


def test_each_idp_has_its_own_column_and_the_password_can_be_turned_off(cleanup, keys, browser):
    site = start_site(cleanup, keys[0], keep_password=False)
    person, login, second = site.idp.person(), site.users.add(), site.new_idp(keys[1], name="Other")
    page = prove(site, login, person, browser)
    assert "will stop working" in page.text
    page.submit()
    assert site.users.get(login, "password_hash") == "!"
    site.idp.sign_in(browser, site.url, person)
    assert "only way in" in browser.open(link_url(site, "/saml/unlink")).text

    portal = site.add_portal("other", second, "--hub")
    assert "local-login" not in told(second.sign_in(Browser(), portal, person))
    assert Browser().open(f"{site.url}/saml/link?portal=other").status == 404
    columns = site.links["columns"] | {second.entity_id: "other"}
    site.configure(links=site.links | {"columns": columns})
    site.restart()
    second.attributes, login = person, site.users.add()
    begin(site).follow("Other").submit(username=login, password=PASSWORD).submit()
    assert (site.users.get(login), site.users.get(login, "other")) == (None, person["subject-id"])


def test_faulty_settings_stop_the_start(install_gateway):
    site = install_gateway(start=False)
    users = Users(site)
    for change, cause in [
        ({"table": 'users"; DROP TABLE users; --'}, "cannot name a table"),
        ({"login_column": "misspelt"}, "check the names in [links]"),
        ({"columns": {"one": "home", "two": "HOME"}}, "a column of its own"),
        ({"columns": {"one": "password_hash"}}, "a column of its own"),
        ({"columns": {}}, "is empty"),
        ({"database": {}}, "links.database.url"),
        ({"database": {"url": "sqlite:missing.db"}}, "cannot be opened"),
    ]:
        site.configure(links=users.settings(site.idp.entity_id, **change))
        assert cause in site.run("serve", exits=1).stderr
    site.configure(application={"token_file": "missing"})
    assert "at least 32 characters" in site.run("check", exits=1).stdout


def test_the_pages_work_in_chromium(site, chromium):
    site.idp.attributes, login, profile = site.idp.person(), site.users.add(), chromium()
    tab = profile.open(link_url(site))
    for password in ["wrong", PASSWORD]:
        assert tab.submit(username=login, password=password).barriers() == []
    assert tab.submit().url.endswith("link=linked")
    tab = profile.open(link_url(site, "/saml/unlink"))
    assert tab.barriers() == []
    assert tab.submit().url.endswith("link=unlinked")
