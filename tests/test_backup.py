"""A backup holds everything, and a restore gives the same service on either database."""

import sqlite3
import stat
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import NO_CONSENT, each_database
from harness.application import told
from harness.guests import Guest, account_of, add_home
from harness.installation import Installation
from harness.people import Person
from harness.steps import can_sign_in, register, sign_in, visit

# Rows that a running server adds or removes by itself.
BUSY = {"jobs", "throttles", "unmatched", "match_keys", "duplicates"}
# Rows that a restore adds, or that only SQLite needs.
BUSY |= {"uid_numbers", "uid_number_skips", "erasures"}
OWN_ACTIONS = {"backup.create", "backup.restore"}


def rows_of(matric):
    """Every row after its table's name, as text that is the same on both databases."""
    listing = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite_%'"
    if matric.postgres:
        listing = "SELECT tablename FROM pg_tables WHERE schemaname = 'public'"
    names = {name for (name,) in matric.query(listing)} - BUSY
    queries = [f"SELECT '{name}', * FROM {name};" for name in names]
    if matric.postgres:
        # One psql takes them all.
        queries = ["".join(queries)]
    rows = (as_text(row) for query in queries for row in matric.query(query))
    return sorted(row for row in rows if not OWN_ACTIONS.intersection(row))


def as_text(row):
    return ["" if value is None else str(value) for value in row]


def secrets_of(matric):
    names = ["signing.json", "sealing", "pairwise", "directory-reader", "directory-writer"]
    return [(matric.data / "keys" / name).read_bytes() for name in names]


@pytest.fixture
def restore(cleanup):
    """Restores into a new folder on `database`, which takes over the old one's address."""

    def run(old, file, database, *options):
        new = type(old)(database)
        cleanup.callback(new.close)
        new.url, new.port = old.url, old.port
        url = new.postgres.url if new.postgres else "sqlite:matric.db"
        new.environment["MATRIC_INIT_DATABASE"] = url
        new.report = Installation.run(new, "restore", file, *options).stderr
        return new

    return run


def test_a_move_to_postgresql_and_back_changes_nothing(install, restore, keys):
    first = install(start=False)
    home = add_home(first, keys[0])
    first.start()
    ada, gone = first.add_person(given_name="李", surname='O\'Brien \\ "Q"'), first.add_person()
    partner = first.add_partner("Library", "pairwise-id,isMemberOf", NO_CONSENT)
    first.run("group", "add", "choir")
    first.run("group", "add-member", "choir", ada.id)
    first.run("person", "delete", gone.id)
    guest, browser = Guest(home).register(first), first.browser()
    released, account = sign_in(browser, partner, ada).attributes, account_of(first, guest)
    assert released["isMemberOf"] == ["choir"]
    issued, old = {ada.id, gone.id, guest.id}, first

    for database in ["postgresql", "sqlite"]:
        # A stop writes down the latest sign-ons.
        old.stop()
        old.run("backup", old.folder / "backup")
        new = restore(old, old.folder / "backup", database)
        assert rows_of(new) == rows_of(old)
        assert secrets_of(new) == secrets_of(first)
        with pytest.raises((sqlite3.IntegrityError, subprocess.CalledProcessError)):
            new.query("DELETE FROM audit")

        new.start()
        assert visit(browser, partner).attributes == released
        assert sign_in(new.browser(), partner, ada).attributes == released
        assert account_of(new, guest)["dn"] == account["dn"]
        assert guest.arrive(new).path.startswith("/guest")
        newcomers = {register(new).id, Guest(home).register(new).id}
        assert not newcomers & issued
        issued |= newcomers
        new.run("group", "add", database)
        new.run("directory", "check")
        old = new


@each_database
def test_a_backup_under_load_is_one_moment_and_private(install, restore, database):
    matric = install(branding={"logo": "art/logo.svg"}, start=False)
    extras = {"art/logo.svg": '<svg xmlns="http://www.w3.org/2000/svg"/>'}
    extras["locales/README"] = "Ours"
    for name, text in extras.items():
        (matric.data / name).parent.mkdir()
        (matric.data / name).write_text(text)
    matric.start()
    ada, file, sheet = matric.add_person(), matric.folder / "backup", matric.folder / "people.csv"
    rows = "".join(f"{Person().email},Grace,Hopper\n" for _ in range(40))
    sheet.write_text(f"email,given_name,surname\n{rows}")

    with ThreadPoolExecutor() as background:
        load = background.submit(matric.run, "person", "import", sheet)
        matric.run("backup", file)
        load.result()

    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    saved = file.read_bytes()
    assert file.name in matric.run("backup", file, exits=1).stderr
    assert file.read_bytes() == saved
    matric.stop()
    new = restore(matric, file, database)
    assert new.query("SELECT id FROM people ORDER BY 1") == new.query(
        "SELECT id FROM identifiers ORDER BY 1"
    )
    assert {name: (new.data / name).read_text() for name in extras} == extras
    assert stat.S_IMODE(new.data.stat().st_mode) == 0o700
    assert {path.stat().st_mode & 0o077 for path in (new.data / "keys").iterdir()} == {0}
    new.start()
    assert can_sign_in(new, ada)


def test_a_file_outside_the_folder_is_restored_inside_it(install, restore):
    matric = install(https=True, start=False)
    matric.run("backup", matric.folder / "backup")
    key = matric.tls.key.read_bytes()
    matric.tls.key.unlink()

    new = restore(matric, matric.folder / "backup", "sqlite")

    assert not matric.tls.key.exists()
    assert key in [path.read_bytes() for path in new.data.rglob("*") if path.is_file()]
    new.tls = matric.tls
    new.start()


def test_a_backup_that_would_lack_a_key_is_refused(install):
    matric = install(start=False)
    (matric.data / "keys/pairwise").unlink()
    before = set(matric.folder.iterdir())

    assert "keys/pairwise" in matric.run("backup", matric.folder / "backup", exits=1).stderr

    assert set(matric.folder.iterdir()) == before


def test_a_sites_directory_is_refilled_only_if_it_is_empty(install, restore):
    matric = install(start=False)
    ada, slapd, file = matric.add_person(), matric.add_slapd(), matric.folder / "backup"
    matric.run("backup", file)

    new = restore(matric, file, "sqlite", "--directory", slapd.url)
    assert slapd.entry(ada)
    grace = new.add_person()

    again = restore(matric, file, "sqlite", "--directory", slapd.url)
    assert "directory check --repair" in again.report
    assert slapd.entry(grace)


@each_database
def test_no_uid_number_is_given_out_twice_however_often_a_backup_is_restored(
    install, restore, keys, database
):
    matric = install(start=False, guests={"posix": True})
    home, file = add_home(matric, keys[0]), matric.folder / "backup"
    matric.run("backup", file)

    def numbers(matric, count):
        matric.start()
        accounts = [account_of(matric, Guest(home).register(matric)) for _ in range(count)]
        matric.stop()
        return [int(account["uidNumber"][0]) for account in accounts]

    given = numbers(matric, 1)
    given += numbers(restore(matric, file, database), 2)
    given += numbers(restore(matric, file, database), 1)
    assert given == sorted(set(given))
    assert given[-1] < 2**31

    chosen = restore(matric, file, database, "--next-uid", 250000)
    assert "uidNumber is 250000" in chosen.report


def test_a_gateway_moves_to_postgresql_with_its_accounts_and_sessions(
    install_gateway, restore, browser
):
    old = install_gateway()
    ada, file = old.idp.person(), old.folder / "backup"
    account = told(old.idp.sign_in(browser, old.url, ada))["account"]
    Installation.run(old, "backup", file)
    old.stop()

    new = restore(old, file, "postgresql")
    new.start()

    assert told(browser.open(new.url))["account"] == account
    assert told(old.idp.sign_in(new.browser(), new.url, ada))["account"] == account
    assert told(old.idp.sign_in(new.browser(), new.url))["account"] != account
    assert new.certificate.read_text() == old.certificate.read_text()
    assert new.query("SELECT count(*) FROM accounts") == [("2",)]
