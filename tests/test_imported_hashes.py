"""An imported hash does not show who has an account, and is replaced at the first sign-in."""

from harness.factors import has_session
from harness.people import Person
from harness.steps import can_sign_in, try_password
from harness.waiting import eventually

# Of "password".
HASH = "$argon2i$v=19$m=65536,t=2,p=4$c29tZXNhbHQ$RdescudvJCsgt3ub+b+dWRWJTmaaJObG"


def import_person(matric, hashed):
    person = Person(password="password")
    rows = f'email,surname,password_hash\n{person.email},Old,"{hashed}"\n'
    matric.run("person", "import", "-", stdin=rows)
    person.id = matric.json("person", "show", person.email)["id"]
    return person


def test_the_hash_is_replaced_and_the_session_goes_on(install):
    matric = install()
    ada = import_person(matric, HASH)

    browser = try_password(matric, ada).browser

    own = "{ARGON2}$argon2id$v=19$m=19456,t=2,p=1$"
    eventually(lambda: matric.directory.entry(ada)["userPassword"][0].startswith(own), "a new hash")
    assert has_session(matric, browser)
    assert can_sign_in(matric, ada)


def test_a_failure_for_nobody_waits_as_long_as_the_costliest_hash_takes(install):
    matric = install()
    import_person(matric, HASH.replace("m=65536,t=2", "m=131072,t=10"))

    page = try_password(matric, Person())

    # A lower bound, which no load can break: filling 1.3 GB takes any machine longer.
    assert (page.status, page.response.elapsed.total_seconds() > 0.4) == (422, True)
