"""What she can do with her own account."""

import pytest

from harness import each_database
from harness.people import Person, new_password
from harness.steps import can_sign_in, has_account, is_signed_in, sign_in, try_password, visit
from harness.waiting import eventually

FORMS = {
    "name": {"surname": "King"},
    "email": {"email": "new@example.org"},
    "recovery": {"email": "new@example.org"},
    "password": {"password": new_password()},
    "data": {},
    "delete": {"understood": True},
}


@pytest.fixture
def account(matric, signed_in):
    return lambda path="": signed_in.open(f"{matric.url}/account/{path}".rstrip("/"))


def confirm(matric, page, ada, address):
    page = page.submit(email=address, current_password=ada.password)
    return page.submit(code=matric.mailbox.read(address).code)


def test_every_sensitive_change_needs_her_session_and_her_password(matric, account, ada):
    before = matric.json("person", "show", ada.id)

    for path, typed in FORMS.items():
        assert matric.open(f"/account/{path}").path == "/login"
        assert (
            "current_password" in account(path).submit(**typed, current_password="not hers").errors
        )

    assert matric.json("person", "show", ada.id) == before


def test_a_new_name_reaches_partners(account, signed_in, second_partner, ada):
    page = account("name").submit(given_name="", surname="李", current_password=ada.password)

    assert "Saved" in page.text
    assert visit(signed_in, second_partner).attributes["displayName"] == ["李"]


def test_a_new_address_is_confirmed_and_the_old_one_can_undo_it(
    matric, account, signed_in, partner, ada
):
    moved = Person(password=ada.password)
    page = account("email").submit(email=moved.email, current_password=ada.password)
    assert page.submit(code="00000000").errors
    assert not has_account(matric, moved)

    page.submit(code=matric.mailbox.read(moved.email).code)
    assert can_sign_in(matric, moved)
    assert not can_sign_in(matric, ada)

    link = matric.mailbox.read(ada.email).link
    page = matric.browser().open(link).submit()
    assert not is_signed_in(signed_in, partner)
    ada.password = new_password()
    page.submit(password=ada.password)
    assert can_sign_in(matric, ada)
    assert matric.browser().open(link).status == 410


def test_an_address_that_is_taken_looks_the_same_and_gets_no_code(matric, account, ada):
    other = matric.add_person()

    page = account("email").submit(email=other.email, current_password=ada.password)

    assert page.asks_for("code")
    assert matric.mailbox.read(other.email).code is None


def test_a_code_for_one_kind_of_address_confirms_no_other(matric, account, ada):
    account("recovery").submit(email=Person().email, current_password=ada.password)

    assert not account("email/confirm").asks_for("code")


def test_a_recovery_address_gets_reset_links_until_it_is_removed(matric, account, ada):
    parent = Person().email
    assert parent in confirm(matric, account("recovery"), ada, parent).text
    assert parent in matric.mailbox.read(ada.email).text
    assert not can_sign_in(matric, Person(email=parent, password=ada.password))

    for typed in [ada.email, parent]:
        matric.open("/reset").submit(email=typed)
        link = matric.mailbox.read(parent).link
        assert ada.email in matric.browser().open(link).text

    url, fields = account("recovery").fill(current_password=ada.password)
    account().browser.post(url, fields | {"remove": "true"})
    assert matric.browser().open(link).status == 410


def test_she_sees_her_sessions_and_ends_one_or_all_others(matric, account, partner, ada):
    phone = matric.browser(headers={"User-Agent": "Mozilla/5.0 (Android 15) Firefox/140"})
    library = matric.browser()
    for browser in [library, phone]:
        sign_in(browser, partner, ada)
    page = account("sessions")
    assert "Firefox, Android" in page.text
    url, fields = page.fill()

    stranger = matric.browser()
    try_password(matric, matric.add_person(), browser=stranger)
    stranger.open(url).submit()
    stranger.post(url, stranger.open(url).fill()[1] | {"session": fields["session"]})
    assert is_signed_in(phone, partner)

    assert "Firefox" not in page.submit().text
    assert [is_signed_in(browser, partner) for browser in [phone, library]] == [False, True]

    page.browser.post(url, fields | {"session": None})
    assert [is_signed_in(browser, partner) for browser in [library, page.browser]] == [False, True]


def test_she_downloads_her_data_without_secrets(account, partner, ada):
    page = account("data").submit(current_password=ada.password)

    data = page.response.json()
    assert "attachment" in page.headers["Content-Disposition"]
    assert (data["id"], data["email"], len(data["sign_ins"])) == (ada.id, ada.email, 1)
    assert data["partners"] == [
        {"partner": partner.entity_id, "got": ["subject-id", "eduPersonAssurance"]}
    ]
    assert "argon2" not in page.source


@each_database
def test_deleting_erases_her_everywhere_and_keeps_the_audit_rows(matric, browser, partner):
    ada = matric.add_person(surname="Zyzzyva")
    matric.run("person", "unlock", ada.id, "--reason", "Ms Zyzzyva called")
    sign_in(browser, partner, ada)
    copy, page = browser.twin(), browser.open(f"{matric.url}/account/delete")
    assert "understood" in page.submit(current_password=ada.password).errors

    assert "deleted" in page.submit(understood=True, current_password=ada.password).text

    assert "deleted" in matric.mailbox.read(ada.email).subject
    eventually(lambda: not matric.directory.entry(ada), "her entry to go")
    assert not is_signed_in(copy, partner)
    listing = (
        "information_schema.tables WHERE table_schema = 'public'"
        if matric.postgres
        else "(SELECT name AS table_name FROM sqlite_master WHERE type = 'table') AS t"
    )
    tables = {
        name: str(matric.query(f"SELECT * FROM {name}")).lower()
        for (name,) in matric.query(f"SELECT table_name FROM {listing}")
    }
    assert [name for name, rows in tables.items() if "zyzzyva" in rows or ada.email in rows] == []
    assert all(ada.id in tables[name] for name in ["audit", "identifiers"])
    assert matric.add_person(email=ada.email).id != ada.id


def test_only_an_owner_manages_a_groups_members(matric, account, ada):
    mary, name = matric.add_person(given_name="Mary"), f"Choir {ada.id}"
    group = matric.json("group", "add", name)["id"]
    assert account(f"groups/{group}").status == 403
    matric.run("group", "add-owner", name, ada.id)

    page = account().follow("My groups").follow(name)
    assert "member" in page.submit(member=mary.email).errors
    page = page.submit(member=mary.subject_id)
    assert "Mary Lovelace" in page.text

    matric.run("group", "remove-owner", name, ada.id)
    assert (
        page.browser.post(page.url, page.fill(member=mary.id)[1] | {"remove": "true"}).status == 403
    )
    assert matric.json("person", "show", mary.id)["groups"] == [name]


def test_axe_finds_no_barrier_on_her_pages(matric, chromium, ada):
    group = matric.json("group", "add", f"Orchestra {ada.id}")["id"]
    for verb in ["add-owner", "add-member"]:
        matric.run("group", verb, group, ada.id)
    tab = chromium().open(f"{matric.url}/login").submit(**ada.credentials)

    for path in [
        "name",
        "recovery",
        "sessions",
        "delete",
        "groups",
        f"groups/{group}",
        "../reset/code",
    ]:
        tab.page.goto(f"{matric.url}/account/{path}")
        assert tab.page.locator("h1").inner_text() != "Something went wrong"
        assert tab.barriers() == []
