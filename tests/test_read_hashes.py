"""With `directory.read_hashes`, the IdP checks her password itself."""

import unicodedata
from contextlib import closing

import pytest

from harness.directory import person_dn
from harness.installation import Installation
from harness.people import Person
from harness.steps import can_sign_in, sign_in, try_password
from harness.waiting import eventually

WRONG = "not her password at all"
# Of "password", from the reference implementation's README.
IMPORTED = "$argon2i$v=19$m=65536,t=2,p=4$c29tZXNhbHQ$RdescudvJCsgt3ub+b+dWRWJTmaaJObG"


@pytest.fixture(scope="module")
def matric():
    with closing(Installation()) as matric:
        matric.init(directory={"read_hashes": True})
        matric.start()
        yield matric


def test_only_her_own_password_lets_her_in(matric, browser):
    ada = matric.add_person(password="a crème brûlée for the otter")
    other = matric.add_person()

    assert sign_in(browser, matric.add_partner(), ada).subject_id == ada.subject_id
    assert can_sign_in(matric, ada, unicodedata.normalize("NFD", ada.password))
    (stored,) = matric.directory.entry(ada)["userPassword"]
    for password in [WRONG, other.password, f"{ada.password}\0", stored]:
        assert try_password(matric, ada, password).status == 422
    assert stored.rpartition("$")[2] not in matric.log


def test_a_disabled_or_unknown_person_is_refused_like_a_wrong_password(matric, ada):
    def refusal(person, password=None):
        page = try_password(matric, person, password)
        return page.status, page.text

    wrong = refusal(ada, WRONG)
    matric.run("person", "disable", ada.id)

    assert refusal(ada) == refusal(Person()) == wrong
    assert wrong[0] == 422


def test_an_imported_hash_of_another_cost_works(matric, ada):
    person = Person(password="password")
    text = f'email,surname,password_hash\n{person.email},Byron,"{IMPORTED}"'
    matric.run("person", "import", "-", stdin=text)

    eventually(lambda: can_sign_in(matric, person), "her entry to be pushed")
    assert not can_sign_in(matric, person, WRONG)
    # Hers is checked in the memory that the other has just used.
    assert can_sign_in(matric, ada)


@pytest.mark.parametrize(
    "planted",
    [
        "password",
        "{ARGON2}" + IMPORTED.rpartition("$")[0],
        "{ARGON2}" + IMPORTED.replace("m=65536", "m=4000000000"),
        "{ARGON2}" + IMPORTED.replace("t=2", "t=4000000000"),
    ],
    ids=["plain", "cut short", "memory", "passes"],
)
def test_an_entry_with_no_usable_hash_is_refused(matric, ada, planted):
    """A bind would take the first, so this also shows that there is none."""
    matric.directory.replace(person_dn(ada.id), userPassword=planted)
    assert try_password(matric, ada, "password").status == 422


def test_guesses_are_throttled(matric, ada):
    assert {try_password(matric, ada, WRONG).status for _ in range(9)} == {422}
    try_password(matric, ada, WRONG)
    assert try_password(matric, ada).status == 429


def test_hashes_that_are_hidden_are_a_fault_and_no_wrong_password(install):
    matric = install(start=False)
    slapd = matric.add_slapd()
    matric.configure(directory={"urls": [slapd.url], "read_hashes": True})
    matric.run("directory", "check", "--repair")
    ada = matric.add_person()
    matric.start()
    assert can_sign_in(matric, ada)

    with slapd.stopped():
        rules = slapd.folder / "slapd.conf"
        rules.write_text(rules.read_text().replace('" write', '" =w', 1))

    assert "read userPassword" in matric.run("check", exits=1).stdout
    assert try_password(matric, ada).status == try_password(matric, Person()).status == 503
    assert matric.open("/readyz").status == 503
