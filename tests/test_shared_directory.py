"""In a site's own directory, Matric changes only the entries that it made."""

import pytest

from harness import each_database
from harness.directory import BASE, person_dn
from harness.guests import Guest, add_home
from harness.installation import Installation
from harness.people import Person
from harness.steps import can_sign_in, try_password
from harness.waiting import eventually

STAFF = f"cn=staff,ou=groups,{BASE}"
DECOY = f"cn=matric-decoy,ou=people,{BASE}"
THEIRS = "(|(o=Campus)(ou=people)(ou=groups)(ou=accounts))"
JOHN = Person(email="john@example.org")
JOHNS = {"sn": "Doe", "cn": "John", "mail": JOHN.email, "userPassword": JOHN.password}


def foreign(dn, kind, **values):
    lines = [f"dn: {dn}", f"objectClass: {kind}", "o: Campus"]
    return "\n".join(lines + [f"{name}: {value}" for name, value in values.items()]) + "\n\n"


@pytest.fixture
def share(install):
    """Makes an installation on a slapd, `campus`, that has a person and a group of the site's."""

    def make(**options):
        matric = install(start=False, **options)
        matric.campus = campus = matric.add_slapd()
        matric.configure(directory={"urls": [campus.url]})
        for branch in ["people", "groups", "accounts"]:
            campus.change(f"dn: ou={branch},{BASE}\nobjectClass: organizationalUnit\n")
        campus.change(foreign(person_dn("john"), "inetOrgPerson", **JOHNS))
        campus.change(foreign(STAFF, "groupOfNames", member=person_dn("john")))
        return matric

    return make


def counts(matric, *flags, exits=0):
    report = matric.json("directory", "check", *flags, exits=exits)
    kinds = ["missing", "different", "unknown", "foreign", "conflicts", "waiting"]
    return {kind: report[kind] for kind in kinds if report[kind]}


def findings(matric):
    return [found["detail"] for found in matric.json("check")["findings"]]


@each_database
def test_a_group_whose_name_is_taken_is_a_conflict_until_one_side_gives_way(share):
    matric = share()
    campus, ada = matric.campus, matric.add_person()
    before = campus.dump(THEIRS)

    assert "is taken" in matric.run("group", "add", "Staff").stderr
    matric.run("group", "add-member", "staff", ada.id)
    assert matric.run("group", "add", "choir").stderr == ""

    assert "choir" in campus.groups()
    assert not matric.query("SELECT 1 FROM jobs WHERE kind = 'push-group'")
    assert counts(matric, "--repair", "--force", exits=1) == {"foreign": 2, "conflicts": 1}
    assert f"conflict  {STAFF}" in matric.run("directory", "check", exits=1).stdout
    assert any(f"conflict: {STAFF}" in detail for detail in findings(matric))

    matric.run("group", "set", "staff", "--name", "crew")
    assert counts(matric) == {"foreign": 2}
    matric.run("group", "set", "choir", "--name", "staff")
    matric.run("group", "remove", "staff")
    assert campus.groups().keys() == {"crew"}
    assert not matric.query("SELECT 1 FROM directory_conflicts")
    assert campus.dump(THEIRS) == before

    matric.run("group", "set", "crew", "--name", "staff")
    campus.delete(STAFF)
    matric.run("directory", "check", "--repair")
    assert campus.groups()["staff"]["member"] == [person_dn(ada.id)]
    assert not matric.query("SELECT 1 FROM directory_conflicts")


def test_the_daily_repair_deletes_only_matrics_own_entries_and_names_them(share):
    matric = share(movable_clock=True)
    campus, left = matric.campus, f"cn=left,ou=groups,{BASE}"
    matric.run("group", "add", "choir")
    marks = "objectClass: matricGroup\nmatricVersion: 1\nmatricGroupId: x"
    campus.change(f"dn: {left}\nobjectClass: groupOfNames\nmember:\n{marks}\n")
    before = campus.dump(THEIRS)
    with campus.stopped():
        matric.run("group", "add", "staff")
    matric.start()
    eventually(lambda: "a name is taken" in matric.log, "the conflict")
    eventually(lambda: matric.query("SELECT 1 FROM jobs WHERE kind = 'directory-check'"), "a start")

    matric.clock.advance(hours=25)

    eventually(lambda: "the directory was checked" in matric.log, "the repair")
    assert campus.groups().keys() == {"choir"}
    assert campus.dump(THEIRS) == before
    assert left in matric.log
    assert matric.log.count("a name is taken") == 1
    trail = matric.query("SELECT actor, subject FROM audit WHERE action = 'directory.delete'")
    assert trail == [("system", left)]
    assert any(detail.startswith("2 in Matric's branches") for detail in findings(matric))


def test_a_person_leaves_alone_an_entry_with_the_same_name_or_one_that_names_them(share, keys):
    matric = share()
    campus, home, ada = matric.campus, add_home(matric, keys[0]), matric.add_person()
    matric.directory = campus
    matric.start()
    guest = Guest(home).register(matric)
    campus.delete(person_dn(ada.id))
    # It would take every attribute that a push writes.
    loose = {"objectClass": "extensibleObject", "matricVersion": 0}
    campus.change(foreign(person_dn(ada.id), "inetOrgPerson", **JOHNS | loose))
    for dn in [f"cn=laptop,ou=accounts,{BASE}", f"matricAccountId={ada.id},ou=accounts,{BASE}"]:
        values = {"cn": "laptop", "owner": person_dn(guest.id), "objectClass": "extensibleObject"}
        campus.change(foreign(dn, "device", **values))
    before = campus.dump(THEIRS)

    assert "is taken" in matric.run("person", "set", ada.id, "--surname", "Byron").stderr
    assert counts(matric, "--repair", exits=1) == {"foreign": 5, "conflicts": 1}
    assert try_password(matric, Person(email=ada.id), JOHN.password).path == "/login"
    for person in [ada, guest]:
        matric.run("person", "delete", person.id)

    assert counts(matric, "--repair", "--force") == {"foreign": 5}
    assert campus.dump(THEIRS) == before
    assert campus.entries("accounts") == []


def test_a_foreign_entry_neither_signs_in_nor_hides_someone_with_its_address(share):
    matric = share()
    campus, ada = matric.campus, matric.add_person()
    entry = campus.entry(ada) | {"dn": [f"cn=template,ou=people,{BASE}"], "o": ["Campus"]}
    campus.change("".join(f"{name}: {one}\n" for name in entry for one in entry[name]))
    matric.start()

    assert not can_sign_in(matric, JOHN)
    assert can_sign_in(matric, matric.add_person(email=JOHN.email))
    assert can_sign_in(matric, ada)
    assert counts(matric, "--repair", "--force") == {"foreign": 3}


def test_an_entry_that_lacks_only_matrics_class_does_not_sign_in(share):
    matric = share()
    campus, ada = matric.campus, matric.add_person()
    entry = campus.entry(ada) | {"userPassword": [JOHN.password]}
    entry["objectClass"] = ["inetOrgPerson", "extensibleObject"]
    campus.delete(person_dn(ada.id))
    campus.change("".join(f"{name}: {one}\n" for name in entry for one in entry[name]))
    matric.start()

    for login in [ada.id, ada.email]:
        assert try_password(matric, Person(email=login), JOHN.password).path == "/login", login


def test_check_does_not_take_over_an_entry_that_has_the_decoys_name(share):
    matric = share()
    matric.campus.change(foreign(DECOY, "inetOrgPerson", **JOHNS))
    before = matric.campus.dump(THEIRS)

    assert f"{DECOY} is an entry that Matric did not" in matric.run("check", exits=1).stdout

    assert matric.campus.dump(THEIRS) == before


def test_a_restore_fills_the_directory_around_the_sites_entries(share, cleanup):
    matric = share()
    campus, before = matric.campus, matric.campus.dump(THEIRS)
    matric.configure()
    ada = matric.add_person()
    matric.run("group", "add", "staff")
    matric.run("backup", matric.folder / "backup")
    new = Installation()
    cleanup.callback(new.close)

    told = new.run("restore", matric.folder / "backup", "--directory", campus.url).stderr

    assert "names are taken" in told
    assert campus.entry(ada)
    assert campus.dump(THEIRS) == before
