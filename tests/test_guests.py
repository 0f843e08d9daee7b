"""A guest registers with her home's login, and looks after her account."""

import pytest

from harness import each_database
from harness.console import colleague
from harness.guests import DETAILS, EPPN, REGISTER, Guest, account_of, add_home
from harness.people import Person
from harness.steps import await_earlier_mail, can_sign_in, try_password
from harness.waiting import eventually

FIELDS = ["given_name", "surname", "email", "phone", "mobile", "job_title"]


def record(matric, person):
    return matric.json("person", "show", person.id)


@each_database
def test_she_registers_once_and_then_sees_her_details(campus, browser):
    told = {"telephoneNumber": "+33 1 99 00 12 34", "title": "Professor", "sn": "Skłodowska"}
    marie = Guest(campus.home, **told)

    form = marie.arrive(campus, browser)

    assert form.path == REGISTER
    assert marie.eppn in form.text
    offered = ["Marie", "Skłodowska", marie.email, "", "Professor"]
    assert [form.value(name) for name in FIELDS if name != "phone"] == offered
    assert form.value("phone").replace(" ", "") == "+33199001234"

    assert marie.confirm(campus, form, surname="Curie").path == DETAILS
    assert "active" in marie.welcome.subject + marie.welcome.text
    assert marie.eppn in marie.welcome.text
    expected = {"eppn": marie.eppn, "home": campus.home.entity_id, "assurance": "low"}
    assert campus.json("person", "show", marie.id).items() >= expected.items()

    again = marie.arrive(campus)
    assert (again.path, again.value("surname")) == (DETAILS, "Curie")
    assert browser.open(campus.url + "/guest").path == DETAILS


def test_nobody_is_registered_before_the_right_code(campus, browser):
    marie = Guest(campus.home)
    page = marie.arrive(campus, browser).submit(email=marie.email)
    code = campus.mailbox.read(marie.email).code

    assert "code" in page.submit(code=f"{(int(code) + 1) % 10**8:08}").errors
    assert browser.open(f"{campus.url}/account").path != "/account"
    assert campus.json("person", "find", marie.email) == []
    assert not campus.open(REGISTER).asks_for("surname")

    assert page.submit(code=code).path == DETAILS


def test_a_code_cannot_be_guessed(campus):
    marie = Guest(campus.home)
    page = marie.arrive(campus).submit(email=marie.email)
    code = campus.mailbox.read(marie.email).code

    for step in range(1, 12):
        page.submit(code=f"{(int(code) + step) % 10**8:08}")

    assert page.submit(code=code).path != DETAILS
    assert campus.json("person", "find", marie.email) == []


def test_the_form_names_each_field_that_is_wrong(campus):
    form = Guest(campus.home).arrive(campus)
    for field, value in [
        ("given_name", ""),
        ("given_name", "M" * 51),
        ("surname", " "),
        ("surname", "ł" * 51),
        ("email", ""),
        ("email", "one@mail.example, two@mail.example"),
        ("phone", "ask me"),
        ("mobile", "+1"),
        ("job_title", "t" * 256),
    ]:
        assert list(form.submit(**{field: value}).errors) == [field], value


def test_any_script_the_longest_values_and_the_usual_spellings_of_a_number(campus):
    typed = {"given_name": "明" * 50, "surname": "<b>Кюри</b>", "job_title": "é" * 255}
    numbers = {"phone": "+1 (202) 555-0143", "mobile": "0044 7700.900123"}

    marie = Guest(campus.home).register(campus, **typed, **numbers)

    kept = record(campus, marie)
    assert [kept[name] for name in ["given_name", "surname", "title"]] == list(typed.values())
    assert [kept[name] for name in numbers] == ["+12025550143", "+447700900123"]
    assert marie.arrive(campus).select("//b") == []
    assert "<b>Кюри" not in marie.welcome.html


def test_older_systems_get_ascii_and_terms_must_be_accepted(install, keys):
    terms = {"version": "1", "url": "https://www.example.org/terms"}
    matric = install(start=False, guests={"ascii_only": True}, terms=terms)
    marie = Guest(add_home(matric, keys[0]))
    matric.start()
    form = marie.arrive(matric)
    wrong = [("surname", name) for name in ["Skłodowska", "-Curie", "Curie-", "Curie 2", "C."]]
    wrong += [("given_name", "Zoë"), ("job_title", "Maître")]
    for field, value in wrong:
        assert list(form.submit(terms=True, **{field: value}).errors) == [field], value
    assert list(form.submit(surname="Curie").errors) == ["terms"]

    typed = {"given_name": "Mary Anne", "surname": "O'Neil-Curie", "job_title": "Head of R&D (2)"}
    details = marie.confirm(matric, form, terms=True, **typed)

    assert record(matric, marie)["surname"] == "O'Neil-Curie"
    assert list(details.submit(surname="Skłodowska").errors) == ["surname"]


@each_database
def test_her_key_is_her_home_and_her_eppn_and_never_her_address(campus, guest):
    ada = campus.add_person(email=guest.email)
    renamed = Guest(campus.home, mail=guest.email).register(campus)
    elsewhere = Guest(campus.other_home, mail=guest.email).register(campus)

    assert len({ada.id, guest.id, renamed.id, elsewhere.id}) == 4
    assert campus.json("person", "show", guest.email)["id"] == ada.id
    assert can_sign_in(campus, ada)

    guest.attributes |= {EPPN: guest.eppn.upper(), "mail": "new@mail.example", "sn": "Joliot"}
    page = guest.arrive(campus)
    assert [page.value("email"), page.value("surname")] == [guest.email, "Curie"]


def test_two_browsers_that_register_her_make_one_account(campus):
    marie, second_address = Guest(campus.home), Person().email
    late = marie.arrive(campus).submit(email=second_address)
    code = campus.mailbox.read(second_address).code
    marie.register(campus)

    assert late.submit(code=code).status < 500

    assert len(campus.directory.entries("people", f"({EPPN}={marie.eppn})")) == 1


def test_she_edits_her_details_and_a_new_address_needs_a_code(campus, guest, browser):
    address, url = Person().email, campus.url + DETAILS
    browser.open(url).submit(surname="Joliot", job_title="Chemist")
    assert account_of(campus, guest)["title"] == ["Chemist"]

    page = browser.open(url).submit(email=address)
    assert record(campus, guest)["email"] == guest.email
    page.submit(code=campus.mailbox.read(address).code)

    assert record(campus, guest).items() >= {"email": address, "surname": "Joliot"}.items()
    assert account_of(campus, guest)["mail"] == [address]


def test_someone_whose_institution_is_not_listed_keeps_her_one_identifier(campus, wiki, browser):
    ada = Person()
    page = browser.open(f"{campus.url}/guest").follow("My institution is not listed")
    if not page.asks_for("surname"):
        page = page.follow("Create an account")
    page = page.submit(**ada.details).submit(code=campus.mailbox.read(ada.email).code)
    ada.id = campus.json("person", "show", ada.email)["id"]
    if page.asks_for("password"):
        page = page.submit(**ada.credentials)
    assert [name for name in FIELDS if page.asks_for(name)] == ["phone", "mobile", "job_title"]

    assert page.submit(job_title="Analyst").path == DETAILS

    assert ada.subject_id in campus.mailbox.read(ada.email).text
    assert account_of(campus, ada)["uid"] == [ada.subject_id]
    assert "userPassword" not in account_of(campus, ada)
    assert can_sign_in(campus, ada)
    response = wiki.received(browser.open(wiki.url))
    assert [response.subject_id] == response.attributes[EPPN] == [ada.subject_id]
    assert response.all("//saml:AuthenticatingAuthority") == []


def test_the_guest_form_is_no_way_around_a_password(campus, browser):
    ada = campus.add_person()
    try_password(campus, ada, browser=browser)
    for path in [REGISTER, DETAILS]:
        url, fields = browser.open(campus.url + path).fill(job_title="Analyst")
        browser.post(url, fields | {"email": "eve@mail.example", "surname": "Eve"})

    kept = record(campus, ada)
    assert (kept["title"], kept["email"], kept["surname"]) == ("Analyst", ada.email, ada.surname)
    await_earlier_mail(campus)
    assert campus.mailbox.unread("eve@mail.example") == []


def test_she_cannot_get_a_password_a_recovery_address_or_a_role(campus, guest, browser):
    campus.open("/reset").submit(email=guest.email)
    campus.run("person", "reset-password", guest.id, exits=1)
    campus.run("admin", "add", guest.id, exits=1)
    campus.run("person", "show", guest.email, exits=1)
    hashed = '"$argon2i$v=19$m=65536,t=2,p=4$c29tZXNhbHQ$RdescudvJCsgt3ub+b+dWRWJTmaaJObG"'
    rows = f"id,email,surname,password_hash\n{guest.id},{guest.email},Curie,{hashed}\n"
    campus.run("person", "import", "-", stdin=rows, exits=None)
    admin = colleague(campus, "administrator")
    for action in ["reset-link", "reset-code", "role"]:
        admin.post(f"/admin/people/{guest.id}/{action}", reason="She rang", role="auditor")
    for path in ["password", "recovery"]:
        page = browser.open(f"{campus.url}/account/{path}")
        assert not page.asks_for("password")
        assert not page.asks_for("current_password")

    await_earlier_mail(campus)
    assert [mail.link for mail in campus.mailbox.unread(guest.email) if mail.link] == []
    entry = campus.directory.entry(guest)
    assert (entry["matricHasPassword"], "userPassword" in entry) == (["FALSE"], False)
    assert record(campus, guest)["role"] is None
    assert guest.arrive(campus).path == DETAILS


def test_a_disabled_guest_stays_out(campus, guest, wiki, browser):
    arrivals = len(wiki.arrivals)
    campus.run("person", "disable", guest.id)

    assert browser.open(wiki.url).url.startswith(campus.url)
    assert guest.go_to(wiki, campus.browser()).status == 403
    assert len(wiki.arrivals) == arrivals
    assert account_of(campus, guest)["matricStatus"] == ["disabled"]


def test_her_data_and_its_deletion_need_a_recent_sign_in_at_home(install, keys, browser):
    matric = install(movable_clock=True, start=False)
    home = add_home(matric, keys[0])
    matric.start()
    marie = Guest(home).register(matric, browser)
    download, delete = (browser.open(f"{matric.url}/account/{end}") for end in ["data", "delete"])
    assert not download.asks_for("current_password")
    assert download.submit().response.json()["guest"]["eppn"] == marie.eppn

    matric.clock.advance(minutes=11)
    with marie.at_home(failure="AuthnFailed"):
        assert "Content-Disposition" not in download.submit().headers
        delete.submit(understood=True)
    assert record(matric, marie)["status"] == "active"

    with marie.at_home():
        page = delete.submit(understood=True)
    assert home.requests[-1].one("/*/@ForceAuthn") == "true"
    assert "deleted" in page.submit(understood=True).text
    eventually(lambda: not account_of(matric, marie), "her account entry to go")
    assert "deleted" in matric.mailbox.read(marie.email).subject
    erased = marie.id
    assert marie.register(matric).id != erased


@pytest.mark.parametrize("survivor", ["guest", "password"])
def test_a_merge_leaves_the_survivor_her_own_way_of_signing_in(campus, guest, survivor):
    ada = campus.add_person()
    retired, kept = (ada, guest) if survivor == "guest" else (guest, ada)

    campus.run("person", "merge", retired.id, "--into", kept.id)

    assert can_sign_in(campus, ada) == (kept is ada)
    assert guest.arrive(campus).path == (DETAILS if kept is guest else REGISTER)
    assert bool(account_of(campus, guest)) == (kept is guest)
