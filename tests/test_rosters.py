"""Loading rosters, and whom they let in at which portal."""

import socket
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from harness import each_database
from harness.application import seen, told
from harness.rosters import BY_CODE, BY_EPPN, BY_ID, Portal, administrator, roster, student
from harness.waiting import eventually

ADDS_PORTALS = True


def counts(report):
    return [report[name] for name in ["created", "updated", "unchanged", "removed", "refused"]]


def now_told(gateway, browser):
    return told(browser.open(f"{gateway.url}/private"))


def queued(admin, gateway, portal):
    page = admin.open(f"{gateway.url}/saml/admin/queue")
    entries = page.select("//article[contains(h2, $name)]", name=portal.name)
    return [" ".join(entry.text_content().split()) for entry in entries]


@each_database
def test_an_import_adds_updates_and_names_bad_rows(gateway):
    portal = Portal(gateway)
    text = (
        "\ufeffID;Contact Type;Reference code;First Name;Last name;E-Mail Address;Shoe\r\n"
        "a1;Student;N1;Zoë;Brontë;zoe@mail.example;38\r\n"
        "a2;Student;N1;Ann;Same Code;;\r\n"
        ";Student;;No;Key;;\r\n"
        "a4;Student;n1;Bad;Mail;nobody;\r\n"
        "a5;Staff;N1;Other;Type;;\r\n"
        "a1;Staff;N9;Same;Identifier;;\r\n"
        f"{'x' * 257};;;Too;Long;;\r\n"
        "---\r\n"
    )
    checked = portal.load(text, "--dry-run", exits=1)
    assert portal.contacts == []
    report = portal.load(text, exits=1)
    assert report == checked | {"dry_run": False}
    assert [refusal["line"] for refusal in report["refusals"]] == [3, 4, 5, 7, 8, 9]
    assert "line 2 has the same contact_type" in report["refusals"][0]["cause"]
    assert (counts(report), report["unknown_columns"]) == ([2, 0, 0, 0, 6], ["Shoe"])

    assert counts(portal.load("id,surname\na1,Bell\na5,\n")) == [0, 1, 1, 0, 0]
    (zoe,) = gateway.json("roster", "list", portal.slug, "--search", "ZOE bell")
    assert (zoe["given_name"], zoe["reference_code"]) == ("Zoë", "N1")
    taken = portal.load("id,contact type,reference code\nb7,Student,N1\n", "--replace", exits=1)
    assert counts(taken) == [0, 0, 0, 0, 1]
    assert counts(portal.load("id\na1\n", "--replace")) == [0, 0, 1, 1, 0]
    for unusable, cause in [("id\n", "no rows"), ("surname\nBell\n", "key"), ("", "key")]:
        command = ["roster", "import", portal.slug, "-", "--replace"]
        assert cause in gateway.run(*command, stdin=unusable, exits=1).stderr
    assert portal.contacts == [zoe]


@pytest.mark.parametrize("by", [BY_ID, BY_CODE, BY_EPPN], ids=lambda by: by[-1])
def test_each_key_matches_exactly_and_a_near_miss_is_shown(gateway, by):
    portal, ada, bob = Portal(gateway, "--closed"), student(gateway), student(gateway)
    bob[by[0]] = "n" + bob[by[0]]
    near = "N" + bob[by[0]][1:]
    portal.load(roster(ada, bob | {by[0]: near}, by=by))
    contact = told(portal.sign_in(ada))["contact"]
    assert [each["id"] for each in portal.contacts if each["account_id"]] == [contact]

    refusal = portal.refusal(bob)
    assert "You are not on the list" in refusal
    assert near not in refusal
    admin = administrator(gateway)
    (entry,) = queued(admin, gateway, portal)
    assert "almost matches" in entry
    assert near in entry
    assert bob[by[0]] in entry
    portal.load(roster(ada, bob, by=by), "--replace")
    assert queued(admin, gateway, portal) == []
    assert portal.places(bob) == portal.slug


@each_database
def test_a_closed_portal_says_why_and_tells_its_administrator(gateway):
    portal, ada = Portal(gateway, "--closed"), student(gateway)
    portal.load(roster(ada))
    assert "did not send: Last name, Reference code." in portal.refusal(
        ada | {"sn": "", "ReferenceCode": None}
    )
    mail = gateway.mailbox.read(portal.email)
    assert ada["subject-id"] in mail.text
    assert mail.links == [f"{gateway.url}/saml/admin/queue"]
    assert gateway.query(f"SELECT 1 FROM accounts WHERE email = '{ada['mail']}'") == []
    assert "Missing: Last name" in queued(administrator(gateway), gateway, portal)[0]
    for field in ["givenName", "subject-id", "mail", "ContactType"]:
        assert "did not arrive" in portal.refusal(ada | {field: None})
    assert portal.places(ada) == portal.slug


def test_mail_is_limited_and_goes_to_administrators_by_default(install_gateway):
    gateway = install_gateway(movable_clock=True)
    admin = administrator(gateway)
    gateway.run("portal", "set", "main", "--closed")
    first, second, third = (student(gateway) for _ in range(3))
    for person, wait in [(first, 0), (second, 14), (third, 2)]:
        gateway.clock.advance(minutes=wait)
        assert gateway.idp.sign_in(gateway.browser(), gateway.url, person).status == 403
    for person in [first, third]:
        assert person["subject-id"] in gateway.mailbox.read(admin.person["mail"]).text
    # Closing the portal does not lock her out.
    queue = gateway.idp.sign_in(gateway.browser(), f"{gateway.url}/saml/admin/queue", admin.person)
    assert len(queue.select("//article")) == 3


def test_a_reference_code_does_not_open_someone_elses_record(gateway):
    portal, ada, bob = Portal(gateway, "--closed"), student(gateway), student(gateway)
    portal.load(roster(ada))
    portal.load(roster(bob, by=BY_CODE))
    assert portal.places(bob) == portal.slug
    for owner in [ada, bob]:
        other = student(gateway, ReferenceCode=owner["ReferenceCode"])
        assert "could not confirm your record" in portal.refusal(other)


@each_database
def test_a_row_with_another_eppn_is_another_person(gateway):
    portal, ann, by = Portal(gateway, "--closed"), student(gateway), BY_CODE + BY_EPPN
    bob = student(gateway, ReferenceCode=ann["ReferenceCode"])
    portal.load(roster(ann, by=by))
    assert portal.places(ann) == portal.slug
    report = portal.load(roster(bob, by=by), "--replace", exits=1)
    assert "someone else on the roster" in report["refusals"][0]["cause"]
    assert [each["eppn"] for each in portal.contacts] == [ann["eduPersonPrincipalName"]]

    eppn = ann["eduPersonPrincipalName"]
    portal.load(roster(bob | {"eduPersonPrincipalName": f"{eppn[0]}.{eppn[1:]}"}, by=by), exits=1)

    # With an identifier to go by, an eppn can change.
    portal.load(roster(ann, by=by + BY_ID))
    renamed = ann | {"eduPersonPrincipalName": bob["eduPersonPrincipalName"]}
    assert portal.load(roster(renamed, by=by + BY_ID))["updated"] == 1


@pytest.mark.parametrize("has_detached", [False, True])
def test_a_record_that_gains_an_eppn_stays_only_with_that_person(gateway, has_detached):
    portal, ann, eve = Portal(gateway, "--closed"), student(gateway), student(gateway)
    portal.load(roster(ann, eve, by=BY_CODE))
    browsers = [portal.sign_in(person).browser for person in [ann, eve]]
    for browser in browsers if has_detached else []:
        browser.open(f"{gateway.url}/saml/profile").press("contact")
    bob = student(gateway, ReferenceCode=eve["ReferenceCode"])
    portal.load(roster(ann, bob, by=BY_CODE + BY_EPPN))
    assert [gateway.knows(browser) for browser in browsers] == [True, False]
    portal.refusal(eve)
    assert portal.places(bob) == portal.slug


def test_a_code_alone_does_not_open_another_schools_record(gateway):
    district = Portal(gateway)
    north, south = (Portal(gateway, "--closed", parent=district) for _ in range(2))
    nora = student(gateway, givenName="Nora")
    sam, sue = (student(gateway, ReferenceCode=nora["ReferenceCode"]) for _ in range(2))
    by = [*BY_CODE, "givenName", "sn"]
    page = district.sign_in(sam)
    assert north.load(roster(nora, by=by))["attached"] == 0
    assert "contact" not in now_told(gateway, page.browser)
    assert "contact" not in told(district.sign_in(sam))

    south.load(roster(sue, by=BY_ID))
    assert "for another institution" in north.refusal(sue)
    assert district.places(nora) == north.slug


def test_nor_does_a_code_open_it_at_that_schools_own_url(gateway):
    district = Portal(gateway)
    north, south = (Portal(gateway, "--closed", parent=district) for _ in range(2))
    nora = student(gateway, givenName="Nora", sn="North")
    sam, sue = (student(gateway, ReferenceCode=nora["ReferenceCode"]) for _ in range(2))
    sue["sn"] = "North"
    north.load(roster(nora, by=[*BY_CODE, "givenName", "sn"]))
    south.load(roster(sue, by=[*BY_CODE, "mail"]))
    assert "could not tell where you belong" in north.refusal(sam)
    assert "for another institution" in north.refusal(sue)
    assert north.places(nora | {"givenName": "Eleanor"}) == north.slug


@each_database
def test_closing_a_portal_ends_the_sessions_of_those_who_are_not_listed(gateway):
    portal, admin = Portal(gateway), administrator(gateway)
    ada, bob, eve = (student(gateway) for _ in range(3))
    portal.load(roster(ada, bob))
    browsers = [portal.sign_in(person).browser for person in [ada, bob, admin.person, eve]]
    browsers[1].open(f"{gateway.url}/saml/profile").press("contact")
    for closed in ["true", "false"]:
        gateway.run("portal", "set", portal.slug, f"--closed={closed}")
    assert [gateway.knows(browser) for browser in browsers] == [True, True, True, False]


@each_database
def test_a_token_that_is_revoked_during_its_upload_changes_nothing(gateway):
    portal = Portal(gateway)
    secret = gateway.json("token", "add", portal.slug)["token"]

    def body():
        # Far more than the buffers hold, so the server is past its first look at the token.
        yield b"id,note\n" + b"".join(b"p%d,%s\n" % (row, b"x" * 1000) for row in range(2000))
        gateway.run("token", "revoke", portal.slug)
        yield b"last,row\n"

    with closing(HTTPConnection("127.0.0.1", gateway.port)) as connection:
        connection.connect()
        connection.sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 16384)
        headers = {"Authorization": f"Bearer {secret}"}
        connection.request("POST", urlsplit(portal.api_url).path, body(), headers)
        assert connection.getresponse().status == 401
    assert portal.contacts == []


@each_database
def test_an_open_portal_attaches_her_record_when_it_arrives(gateway):
    district = Portal(gateway)
    school, ada = Portal(gateway, parent=district), student(gateway, givenName=None, mail=None)
    page = district.sign_in(ada).submit(email="ada@mail.example")
    assert "contact" not in told(page)
    assert school.load(roster(ada, by=BY_EPPN))["attached"] == 1
    later = now_told(gateway, page.browser)
    assert (later["portal"], later["contact"]) == (school.slug, school.contacts[0]["id"])
    school.load(roster(student(gateway)), "--replace")
    assert not gateway.knows(page.browser)


@each_database
def test_she_types_only_what_the_assertion_lacks_and_can_change_it(gateway):
    portal, bob = Portal(gateway), student(gateway)
    portal.load(roster(bob))
    assert told(portal.sign_in(student(gateway)))
    ada = gateway.idp.person(givenName=None, mail=None)
    page = gateway.idp.sign_in(gateway.browser(), f"{portal.url}?to=/deep", ada)
    assert page.asks_for("email")
    assert not page.asks_for("surname")
    assert not gateway.knows(page.browser)
    assert gateway.browser().open(page.url).status == 403
    assert list(page.submit(email="nobody").errors) == ["email"]

    extra = {"surname": "Other", "identifier": bob["subject-id"], "contact_type": "Student"}
    extra["reference_code"] = bob["ReferenceCode"]
    url, fields = page.fill(email="ada@mail.example")
    done = page.browser.post(url, fields | extra)
    assert seen(done)["target"] == "/deep"
    assert "contact" not in told(done)
    assert (told(done)["id"], told(done)["account-sn"]) == (ada["subject-id"], "Lovelace")
    assert page.browser.post(url, fields).status == 403

    url, fields = page.browser.open(f"{gateway.url}/saml/profile").fill(email="new@mail.example")
    assert "saved" in page.browser.post(url, fields | extra).text
    assert now_told(gateway, page.browser)["account-sn"] == "Lovelace"
    assert told(portal.sign_in(ada))["account-mail"] == "new@mail.example"


def test_a_parent_leads_to_her_own_portal_and_never_to_another(gateway, keys):
    district = Portal(gateway, "--closed")
    north = Portal(gateway, "--closed", "--reference-code-attribute", "Pupil", parent=district)
    south, west = (Portal(gateway, f"--closed={it}", parent=district) for it in ["true", "false"])
    foreign = Portal(gateway, parent=district, idp=gateway.another_idp(keys[1]))
    ada, bob, twin, eve = (student(gateway) for _ in range(4))
    north.load(roster(ada, by=[*BY_CODE, "mail"]))
    ada |= {"Pupil": ada["ReferenceCode"], "ReferenceCode": "other"}
    south.load(roster(bob))
    foreign.load(roster(eve))
    for school in [south, west]:
        school.load(roster(twin, by=BY_CODE))

    assert (district.places(ada), district.places(bob)) == (north.slug, south.slug)
    for sibling in [south, west]:
        assert "for another institution" in sibling.refusal(ada)
    assert "not on the list" in district.refusal(eve)
    assert "could not tell where you belong" in district.refusal(twin)
    assert south.places(twin) == district.places(twin) == south.slug
    assert west.places(student(gateway)) == west.slug


@each_database
def test_a_detached_record_stays_detached_until_that_is_undone(gateway):
    portal, ada, admin = Portal(gateway, "--closed"), student(gateway), administrator(gateway)
    portal.load(roster(ada))
    page = portal.sign_in(ada)
    account = f"{gateway.url}/saml/admin/accounts/{told(page)['account']}"
    profile = page.browser.open(f"{gateway.url}/saml/profile")
    stranger = admin.open(f"{gateway.url}/saml/admin/add")
    stolen = {"csrf": stranger.value("csrf"), "contact": told(page)["contact"]}
    for action in ["detach", "attach"]:
        assert admin.post(f"{gateway.url}/saml/profile/{action}", stolen).status == 404

    profile = profile.press("contact")
    portal.load(roster(ada))
    assert "contact" not in told(portal.sign_in(ada))
    assert "opted out" in admin.open(account).text
    profile.press("contact")
    assert "contact" in now_told(gateway, page.browser)
    assert "opted out" not in admin.open(account).text

    detached = admin.open(account).press("action")
    assert "opted out" in detached.text
    assert not gateway.knows(page.browser)
    assert "could not confirm your record" in portal.refusal(ada)
    detached.press("action")
    assert "contact" in told(portal.sign_in(ada))


@each_database
def test_the_api_takes_rosters_from_a_token_within_its_portals(gateway):
    district, other = Portal(gateway), Portal(gateway)
    school, http = Portal(gateway, parent=district), gateway.browser().http
    secret = gateway.json("token", "add", district.slug, "--portal", district.slug)["token"]
    assert "already" in gateway.run("token", "add", district.slug, exits=1).stderr
    http.headers["Authorization"] = f"Bearer {secret}"
    text = "id\n" + "".join(f"p{number:04}\n" for number in range(1001))

    assert http.post(other.api_url, text).status_code == 404
    assert http.post(f"{school.api_url}?dryrun=true", text).status_code == 400
    assert "key" in http.post(school.api_url, "surname\nBell\n").json()["error"]
    assert http.post(f"{school.api_url}?dry_run=true", text).json()["created"] == 1001
    assert http.post(school.api_url, text).json()["created"] == 1001
    assert http.get(school.api_url).json()["next_offset"] == 1000
    (last,) = http.get(f"{school.api_url}?offset=1000").json()["contacts"]
    assert http.delete(f"{district.api_url}/{last['id']}").status_code == 404
    assert http.delete(f"{school.api_url}/{last['id']}").status_code == 204
    assert http.get(school.api_url).json()["next_offset"] is None

    kept = [gateway.query("SELECT * FROM roster_tokens"), gateway.json("token", "list")]
    assert secret not in f"{kept}{gateway.log}"
    gateway.run("token", "revoke", district.slug)
    assert http.get(school.api_url).status_code == 401


@each_database
def test_removing_a_record_ends_the_session_of_one_who_had_detached_from_it(gateway):
    portal, ada = Portal(gateway, "--closed"), student(gateway)
    portal.load(roster(ada))
    browser = portal.sign_in(ada).browser
    browser.open(f"{gateway.url}/saml/profile").press("contact")
    assert gateway.knows(browser)
    portal.load(roster(student(gateway)), "--replace")
    assert not gateway.knows(browser)


def test_a_roster_past_a_limit_is_refused_whole(gateway):
    portal, http = Portal(gateway), gateway.browser().http
    http.headers["Authorization"] = f"Bearer {gateway.json('token', 'add', portal.slug)['token']}"
    rows = "id\n" + "".join(f"p{number}\n" for number in range(200_001))
    assert "more than 200000 rows" in http.post(portal.api_url, rows).json()["error"]
    assert http.post(portal.api_url, "id\n" + "p" * (20 << 20)).status_code == 413
    assert portal.contacts == []


def test_a_refusal_is_forgotten_after_ninety_days(install_gateway):
    gateway = install_gateway(movable_clock=True)
    portal = Portal(gateway, "--closed")
    for days in [2, 89]:
        assert portal.sign_in(student(gateway)).status == 403
        gateway.clock.advance(days=days)
    eventually(lambda: len(gateway.query("SELECT * FROM unmatched")) == 1, "the older one to go")
