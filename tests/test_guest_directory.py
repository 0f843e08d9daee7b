"""A guest's two entries, as `ldapsearch` shows them."""

from datetime import datetime, timedelta
from uuid import UUID

from harness import each_database
from harness.directory import BASE, person_dn
from harness.guests import EPPN, REGISTERED, Guest, account_of, add_home
from harness.steps import await_earlier_mail
from harness.waiting import eventually


@each_database
def test_a_person_entry_and_an_account_entry_are_linked_both_ways(campus):
    typed = {"phone": "+12025550143", "mobile": "+447700900123", "job_title": "Chemist"}
    marie = Guest(campus.home, sn="Skłodowska").register(campus, **typed)
    assert "matricNote" not in campus.directory.entry(marie)
    campus.run("person", "set", marie.id, "--note", "Here until spring")

    person, account = campus.directory.entry(marie), account_of(campus, marie)

    shared = {
        "matricStatus": "active",
        "matricSource": "external",
        "matricCategory": "guest",
        "matricNote": "Here until spring",
        "matricLocalAffiliation": "guest",
        "matricHome": campus.home.entity_id,
        "matricSortName": "Skłodowska,Marie",
        "givenName": "Marie",
        "sn": "Skłodowska",
        "cn": "Marie Skłodowska",
        "displayName": "Marie Skłodowska",
        "mail": marie.email,
        "telephoneNumber": typed["phone"],
        "mobile": typed["mobile"],
        "title": "Chemist",
        EPPN: marie.eppn,
        "eduPersonAffiliation": "affiliate",
        "eduPersonPrimaryAffiliation": "affiliate",
        "eduPersonScopedAffiliation": "affiliate@example.org",
    }
    for entry in [person, account]:
        assert {name: entry.get(name) for name in shared} == {n: [v] for n, v in shared.items()}
        created = datetime.strptime(entry["matricCreated"][0], "%Y%m%d%H%M%S%z")
        assert timedelta() <= campus.clock.now() - created < timedelta(minutes=10)
        assert "userPassword" not in entry
    (account_id,) = account["matricAccountId"]
    assert account_id != marie.id
    assert UUID(person["matricGuid"][0]) != UUID(account["matricGuid"][0])
    assert (
        person["seeAlso"] == account["dn"] == [f"matricAccountId={account_id},ou=accounts,{BASE}"]
    )
    assert account["owner"] == account["seeAlso"] == [person_dn(marie.id)]
    assert account["uid"] == [marie.eppn]
    assert "posixAccount" not in account["objectClass"]
    assert person_dn(marie.id) in campus.directory.groups()[REGISTERED]["member"]


def test_a_reader_finds_her_account_and_a_stranger_does_not(campus, guest):
    search = ["ldapsearch", "-LLL", "-b", BASE, f"(uid={guest.eppn})"]
    assert guest.email in campus.directory.ldap(*search, account="reader").stdout
    assert guest.email not in campus.directory.ldap(*search).stdout


def test_posix_numbers_are_allocated_and_never_used_again(install, keys):
    settings = {"posix": True, "first_uid": 300000, "gid": 250000, "category": "visitor"}
    matric = install(start=False, guests=settings)
    home = add_home(matric, keys[0])
    matric.start()
    first, second = (Guest(home).register(matric) for _ in range(2))
    account = account_of(matric, first)
    assert "posixAccount" in account["objectClass"]
    told = [account[name] for name in ["uidNumber", "gidNumber", "matricCategory"]]
    assert told == [["300000"], ["250000"], ["visitor"]]
    assert account_of(matric, second)["uidNumber"] == ["300001"]

    matric.run("person", "delete", second.id)

    assert (account_of(matric, second), matric.directory.entry(second)) == ({}, {})
    assert account_of(matric, Guest(home).register(matric))["uidNumber"] == ["300002"]


def test_she_is_told_only_once_she_is_in_the_directory(install, keys):
    matric = install(start=False)
    marie = Guest(add_home(matric, keys[0]))
    matric.start()
    page = marie.arrive(matric).submit(email=marie.email)
    code = matric.mailbox.read(marie.email).code

    with matric.directory.stopped():
        assert page.submit(code=code).status != 500
        await_earlier_mail(matric)
        assert matric.mailbox.unread(marie.email) == []

    assert marie.eppn in matric.mailbox.read(marie.email).text
    assert len(matric.directory.entries("accounts", f"(uid={marie.eppn})")) == 1


def test_the_check_finds_and_mends_account_entries(install, keys):
    matric = install(start=False)
    home, directory = add_home(matric, keys[0]), matric.directory
    matric.start()
    lost, changed = (Guest(home).register(matric) for _ in range(2))
    before = [account_of(matric, guest) for guest in [lost, changed]]
    eventually(lambda: matric.run("directory", "check", exits=None).returncode == 0, "the pushes")

    directory.delete(before[0]["dn"][0])
    directory.replace(before[1]["dn"][0], uid="eve@university.example")

    report = matric.json("directory", "check", exits=1)
    assert (report["missing"], report["different"], report["unknown"]) == (1, 1, 0)
    matric.run("directory", "check", "--repair")
    matric.run("directory", "check")
    for guest, was in zip([lost, changed], before, strict=True):
        now = account_of(matric, guest)
        assert all(now[name] == was[name] for name in ["dn", "uid", "matricGuid", "matricCreated"])
