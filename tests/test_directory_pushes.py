"""What each kind of change does to the directory."""

import secrets

from harness import each_database
from harness.directory import person_dn
from harness.people import Person, new_password
from harness.steps import can_sign_in, register, reset_link
from harness.waiting import eventually


def group_name(start="Choir"):
    return f"{start} {secrets.token_hex(4)}"


@each_database
def test_deleted_and_merged_people_leave_the_directory_and_its_groups(matric):
    ada, twin, grace = (matric.add_person() for _ in range(3))
    matric.run("group", "add", name := group_name())
    matric.run("group", "add-member", name, twin.id, grace.id)

    matric.run("person", "merge", twin.id, "--into", ada.id)
    matric.run("person", "delete", grace.id)

    assert matric.directory.entry(twin) == matric.directory.entry(grace) == {}
    assert matric.directory.entry(ada)["matricRetiredId"] == [twin.id]
    assert matric.directory.groups()[name]["member"] == [person_dn(ada.id)]


@each_database
def test_a_group_is_emptied_renamed_and_removed_and_its_name_stays_text(matric, ada):
    name, new_name = group_name('#a, b+c\\2C *(d)="e";<Zoë>'), group_name("cn=x,ou=people")
    groups = matric.directory.groups
    matric.run("group", "add", name, "--description", "Sings")
    matric.run("group", "add-member", name, ada.id)
    matric.run("group", "add-owner", name, ada.id)
    entry = groups()[name]
    assert entry["member"] == entry["owner"] == [person_dn(ada.id)]
    assert (entry["description"], matric.directory.entry(ada)["isMemberOf"]) == (["Sings"], [name])
    examples = matric.json("directory", "check", exits=None)["examples"]
    assert name[-8:] not in str(examples)

    matric.run("group", "remove-member", name, ada.id)
    assert groups()[name]["member"] == [""]
    assert "isMemberOf" not in matric.directory.entry(ada)

    matric.run("group", "set", name, "--name", new_name)
    matric.run("group", "set", new_name, "--name", new_name.upper())
    assert groups().keys() & {name, new_name, new_name.upper()} == {new_name.upper()}
    matric.run("group", "remove", new_name)
    assert new_name.upper() not in groups()


def test_group_names_that_ldap_could_not_tell_apart_or_store_are_refused(matric):
    for name, same in [("ΟΔΟΣ", "οδοσ"), ("İzmir", "izmir"), ("ﬁne  art", "Fine Art")]:
        matric.run("group", "add", name)
        assert "already" in matric.run("group", "add", same, exits=1).stderr
    for name in ["," * 128, "\ufdfa" * 40]:
        assert "shorten" in matric.run("group", "add", name, exits=1).stderr
    matric.run("group", "add", longest := "," * 42)
    assert longest in matric.directory.groups()


def test_a_rejected_entry_blocks_no_other_and_a_later_push_clears_it(matric, ada):
    def faults():
        return matric.query(f"SELECT last_error FROM jobs WHERE payload = '{ada.id}'")

    matric.directory.delete(person_dn(ada.id))
    matric.directory.add_stranger(ada.id)
    assert "not yet in force" in matric.run("person", "set", ada.id, "--surname", "Byron").stderr
    eventually(lambda: "rejected" in str(faults()), "the rejection")
    assert can_sign_in(matric, matric.add_person())
    assert ada.id in str(matric.json("directory", "check", exits=1)["examples"])

    matric.directory.delete(person_dn(ada.id))
    matric.run("person", "set", ada.id, "--surname", "King")

    assert matric.directory.entry(ada)["sn"] == ["King"]
    eventually(lambda: not faults(), "the fault to go")


def test_an_address_with_a_plus_and_capitals_works_everywhere_and_keeps_its_spelling(matric):
    ada = register(matric, Person(email=f"Ada+apply.{secrets.token_hex(4)}@example.org"))
    assert matric.directory.entry(ada)["mail"] == [ada.email]

    matric.browser().open(reset_link(matric, ada)).submit(password=(new := new_password()))

    assert can_sign_in(matric, Person(email=ada.email.lower()), new)
