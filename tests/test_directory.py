"""The private slapd: its entries, its rules and its life."""

import shutil
import signal
from pathlib import Path

from harness.directory import BASE
from harness.steps import can_sign_in, sign_in
from harness.waiting import eventually


def test_her_entry_is_an_inet_org_person_with_an_argon2id_hash(matric, ada):
    entry = matric.directory.entry(ada)

    assert {"inetOrgPerson", "eduPerson"} <= set(entry["objectClass"])
    assert (entry["mail"], entry["cn"]) == ([ada.email], ["Ada Lovelace"])
    assert entry["userPassword"][0].startswith("{ARGON2}$argon2id$v=19$m=19456,t=2,p=1$")


def test_nobody_reads_anonymously_and_the_idp_neither_writes_nor_sees_hashes(matric, ada):
    assert matric.directory.entry(ada, account=None) == {}

    entry = matric.directory.entry(ada, account="reader")
    assert entry["mail"] == [ada.email]
    assert "argon2" not in str(entry).lower()

    change = f"dn: uid={ada.id},ou=people,{BASE}\nchangetype: modify\nreplace: sn\nsn: Byron\n"
    refusal = matric.directory.ldap("ldapmodify", account="reader", stdin=change)
    assert "Insufficient access" in refusal.stderr


def test_the_idp_signs_her_in_against_the_directory(matric, browser, second_partner, ada):
    grace = matric.add_person()
    other_hash = matric.directory.entry(grace)["userPassword"][0]
    change = f"dn: uid={ada.id},ou=people,{BASE}\nchangetype: modify\nreplace: sn\nsn: Byron\n-\n"
    change += f"replace: userPassword\nuserPassword: {other_hash}\n"
    assert matric.directory.ldap("ldapmodify", account="writer", stdin=change).returncode == 0

    assert not can_sign_in(matric, ada)
    ada.password = grace.password
    assert sign_in(browser, second_partner, ada).attributes["sn"] == ["Byron"]


def test_slapd_is_restarted_when_it_dies_and_stops_with_matric(install):
    matric = install()
    ada = matric.add_person()

    matric.directory.kill()
    eventually(lambda: matric.directory.pid and matric.is_ready(), "a new slapd")
    assert can_sign_in(matric, ada)

    pid = matric.directory.pid
    assert matric.stop() == 0
    assert not Path(f"/proc/{pid}").exists()


def test_a_slapd_left_by_a_crash_is_replaced(install):
    matric = install()
    ada, left_behind = matric.add_person(), matric.directory.pid

    matric.stop(signal.SIGKILL)
    matric.start()

    assert matric.directory.pid not in (None, left_behind)
    assert can_sign_in(matric, ada)


def test_a_lost_directory_is_rebuilt_from_the_registry(install):
    matric = install()
    ada = matric.add_person()
    matric.stop()

    shutil.rmtree(matric.directory.folder)
    matric.start()

    eventually(lambda: matric.directory.entry(ada), "her entry")
    assert can_sign_in(matric, ada)


def test_an_ordinary_user_can_run_it_all(install):
    matric = install(user="nobody")
    ada = matric.add_person()

    assert sign_in(matric.browser(), matric.add_partner(), ada).subject_id == ada.subject_id

    assert Path(f"/proc/{matric.directory.pid}").stat().st_uid != 0
    matric.run("check")
