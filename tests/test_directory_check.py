"""`matric directory check`, by hand and on its schedule."""

import shutil
import sqlite3
from contextlib import closing

from harness import each_database
from harness.directory import BASE, person_dn
from harness.steps import can_sign_in
from harness.waiting import eventually

ALPHABET = "abcdfghjkmnpqrstvwxyz23456789"


def check(matric, *flags, exits=0):
    """How many entries are missing, different and unknown."""
    report = matric.json("directory", "check", *flags, exits=exits)
    return report["missing"], report["different"], report["unknown"]


def contents(directory):
    entries = directory.entries("people") + directory.entries("groups")
    return {(one["dn"][0], name, value) for one in entries for name in one for value in one[name]}


def identifier(number):
    places = [number // 29**place % 29 for place in reversed(range(11))]
    places.append(sum(at * weight for weight, at in enumerate(places, 2)) % 29)
    return "".join(ALPHABET[at] for at in places)


def copy_in_the_database(matric, person, count):
    """People whom the registry believes to be pushed."""
    with closing(sqlite3.connect(matric.data / "matric.db")) as database, database:
        database.row_factory = sqlite3.Row
        row = dict(database.execute("SELECT * FROM people WHERE id = ?", [person.id]).fetchone())
        for new in map(identifier, range(count)):
            row |= {"id": new, "email": f"{new}@example.org", "login_email": f"{new}@example.org"}
            database.execute("INSERT INTO identifiers (id, issued_at) VALUES (?, 0)", [new])
            places = ",".join("?" * len(row))
            database.execute(f"INSERT INTO people VALUES ({places})", list(row.values()))


@each_database
def test_every_kind_of_difference_is_found_and_mended(install):
    matric = install()
    directory = matric.directory
    lost, robbed, ahead = (matric.add_person() for _ in range(3))
    for name in ["choir", "chess"]:
        matric.run("group", "add", name)
    assert check(matric) == (0, 0, 0)
    before = contents(directory)
    other_hash = directory.entry(lost)["userPassword"][0]

    directory.delete(person_dn(lost.id))
    directory.delete(f"cn=chess,ou=groups,{BASE}")
    directory.replace(person_dn(robbed.id), userPassword=other_hash)
    directory.replace(person_dn(ahead.id), matricVersion=99, sn="Byron")
    directory.replace(f"cn=choir,ou=groups,{BASE}", matricVersion=99, member=person_dn(ahead.id))
    directory.add_stranger("eve", identifier(1))
    directory.change(f"dn: cn=a\\,b,ou=groups,{BASE}\nobjectClass: groupOfNames\nmember:\n")

    assert check(matric, exits=1) == (2, 3, 3)
    shown = matric.run("directory", "check", exits=1)
    assert "userPassword" in shown.stdout
    assert "argon2" not in shown.stdout
    assert "--repair" in shown.stderr

    assert check(matric, "--repair") == (2, 3, 3)
    assert check(matric) == (0, 0, 0)
    assert contents(directory) == before
    deleted = matric.query("SELECT subject FROM audit WHERE action = 'directory.delete'")
    assert len(deleted) == 3
    assert (person_dn("eve"),) in deleted
    assert can_sign_in(matric, robbed)


def test_an_emptied_directory_of_many_pages_is_rebuilt_and_a_mass_deletion_needs_force(install):
    matric = install()
    directory, ada = matric.directory, matric.add_person()
    copy_in_the_database(matric, ada, 520)
    for branch in ["people", "groups"]:
        directory.delete(f"ou={branch},{BASE}")

    assert check(matric, exits=1) == check(matric, "--repair") == (521, 0, 0)
    assert len(directory.entries("people")) == 521
    assert can_sign_in(matric, ada)

    directory.add_stranger(*(f"stranger{number}" for number in range(27)))
    assert "--force" in matric.run("directory", "check", "--repair", exits=1).stderr
    assert len(directory.entries("people", "(objectClass=account)")) == 27
    assert check(matric, "--repair", "--force") == (0, 0, 27)
    assert len(directory.entries("people", "(uid=*)")) == 521


def test_with_no_server_changes_in_the_outbox_are_no_differences_and_a_repair_pushes_them(install):
    matric = install(start=False)
    ada, grace = matric.add_person(), matric.add_person()
    matric.run("group", "add", "choir")
    with matric.directory.stopped():
        matric.run("person", "set", ada.id, "--surname", "Byron")
        matric.run("person", "delete", grace.id)
        matric.run("group", "set", "choir", "--name", "chorus")
        assert matric.run("directory", "check", exits=1).stdout == ""

    assert check(matric) == (0, 0, 0)
    assert matric.json("directory", "check")["waiting"] == 2
    assert matric.json("directory", "check", "--repair")["waiting"] == 0

    shutil.rmtree(matric.directory.folder)
    assert check(matric, "--repair") == (2, 0, 0)
    assert check(matric) == (0, 0, 0)


def test_the_server_repairs_on_its_schedule(install):
    matric = install(movable_clock=True, directory={"check_every_hours": 2})
    ada = matric.add_person()
    eventually(lambda: matric.query("SELECT 1 FROM jobs WHERE kind = 'directory-check'"), "a start")
    matric.directory.delete(person_dn(ada.id))

    matric.clock.advance(hours=2)

    eventually(lambda: "the directory was checked" in matric.log, "the check")
    assert can_sign_in(matric, ada)
