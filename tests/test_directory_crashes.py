"""Random changes while slapd and the server are killed. The outbox alone must make up for it."""

import random
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import requests

from harness import each_database
from harness.directory import person_dn
from harness.people import Person, new_password
from harness.steps import reset_link
from harness.waiting import eventually

SEED = 4
ROUNDS = 4
GROUP_NAMES = ["choir", "a,b+c", "Zoë (*)"]


class Changes:
    def __init__(self, matric, chance):
        self.matric, self.chance, self.people = matric, chance, []
        for _ in range(4):
            self.add_person()
        self.add_group()

    def group(self):
        return self.chance.choice(self.matric.json("group", "list"))["name"]

    def unused_name(self):
        return f"{self.chance.choice(GROUP_NAMES)} {self.chance.randrange(10**9)}"

    def someone(self):
        return self.chance.choice(self.people).id

    def add_person(self):
        self.people.append(self.matric.add_person())

    def rename_person(self):
        self.matric.run("person", "set", self.someone(), "--surname", self.unused_name())

    def disable(self):
        self.matric.run("person", "disable", self.someone())

    def delete(self):
        self.matric.run("person", "delete", self.people.pop(0).id)

    def merge(self):
        retired = self.people.pop(0).id
        for person in (retired, survivor := self.someone()):
            self.matric.run("person", "enable", person)
        self.matric.run("person", "merge", retired, "--into", survivor)

    def add_group(self):
        self.matric.run("group", "add", self.unused_name())

    def join(self):
        self.matric.run("group", "add-member", self.group(), self.someone(), self.someone())

    def own(self):
        self.matric.run("group", "add-owner", self.group(), self.someone())

    def leave(self):
        self.matric.run("group", "remove-member", self.group(), self.someone())

    def rename_group(self):
        self.matric.run("group", "set", self.group(), "--name", self.unused_name())

    def reuse_name(self):
        self.matric.run("group", "remove", name := self.group())
        self.matric.run("group", "add", name)

    def shuffled(self):
        of_people = [self.add_person, self.rename_person, self.disable, self.delete, self.merge]
        of_groups = [self.add_group, self.own, self.leave, self.rename_group, self.reuse_name]
        changes = of_people + of_groups + [self.join] * 2
        return self.chance.sample(changes, len(changes))

    def begin_on_a_page(self):
        """Returns the last step of a registration or a reset."""
        matric, person = self.matric, self.chance.choice([Person(), self.people[-1]])
        if person.id:
            matric.run("person", "enable", person.id)
            page = matric.browser().open(reset_link(matric, person))
            return lambda: page.submit(password=new_password())
        page = matric.open("/register").submit(**person.details)
        code = matric.mailbox.read(person.email).code
        return lambda: page.submit(code=code)


def crash_between_commit_and_push(matric, submit):
    def changes():
        return matric.query("SELECT sum(version) FROM people")

    before = changes()
    with ThreadPoolExecutor() as background, matric.directory.frozen():
        answer = background.submit(submit)
        eventually(lambda: changes() != before, "the commit")
        matric.stop(signal.SIGKILL)
        matric.directory.kill()
    with suppress(requests.ConnectionError):
        answer.result()


def assert_ldapsearch_shows_the_registry(matric):
    people = matric.query("SELECT id, surname, status, password_hash FROM people")
    assert {
        entry["uid"][0]: (entry["sn"], entry["matricStatus"], entry.get("userPassword"))
        for entry in matric.directory.entries("people")
    } == {
        uid: ([surname], [status], ["{ARGON2}" + phc] if status == "active" else None)
        for uid, surname, status, phc in people
    }
    entries = matric.directory.groups()
    assert entries.keys() == {group["name"] for group in matric.json("group", "list")}
    for name, entry in entries.items():
        group = matric.json("group", "show", name)
        assert set(entry["member"]) == (set(map(person_dn, group["members"])) or {""})
        assert set(entry.get("owner", [])) == set(map(person_dn, group["owners"]))


@each_database
def test_the_directory_ends_equal_to_the_registry(install):
    matric, chance = install(), random.Random(SEED)
    changes = Changes(matric, chance)
    steps = changes.shuffled()

    for turn in range(ROUNDS):
        first, second, third = steps[turn::ROUNDS]
        with matric.directory.stopped():
            matric.stop(signal.SIGKILL)
            first()
        matric.start()
        with ThreadPoolExecutor() as background:
            running = background.submit(second)
            matric.directory.kill()
            running.result()
        eventually(matric.is_ready, "a new slapd")
        crash_between_commit_and_push(matric, changes.begin_on_a_page())
        third()
        matric.start()

    eventually(lambda: not matric.query("SELECT 1 FROM jobs WHERE kind LIKE 'push%'"), "the pushes")
    assert matric.json("directory", "check")["waiting"] == 0
    assert_ldapsearch_shows_the_registry(matric)
