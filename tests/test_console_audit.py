"""The audit trail: search, export, its guard and its retention."""

import csv
import io
import sqlite3
import subprocess

import pytest

from harness import each_database
from harness.console import colleague
from harness.steps import can_sign_in
from harness.waiting import eventually


def actions(page):
    return page.select("//tbody//code/text()")


@each_database
def test_search_paging_and_export(matric, ada):
    desk, auditor = colleague(matric, "help-desk"), colleague(matric, "auditor")
    for _ in range(50):
        desk.post(f"/admin/people/{ada.id}/unlock", reason="=1+1")
    found = auditor.open(f"/admin/audit?subject={ada.email}&action=person")
    assert actions(found) == ["person.unlock"] * 50
    assert actions(found.follow("Older")) == ["person.add"]
    hers = f"/admin/audit?subject={ada.id}"
    assert actions(auditor.open(f"{hers}&actor=operator&from=2001-01-01")) == ["person.add"]
    for query in ["to=2001-01-01", "from=2999-01-01", "action=%25", "actor=%00"]:
        assert "Nothing in the audit trail" in auditor.open(f"{hers}&{query}").source
    assert list(auditor.open(f"{hers}&from=soon").errors) == ["from"]

    rows = list(csv.DictReader(io.StringIO(found.press("export").source)))
    assert [row["action"] for row in rows] == ["person.unlock"] * 50 + ["person.add"]
    assert "1+1" in rows[0]["reason"]
    assert not rows[0]["reason"].startswith("=")
    assert f"by subject {ada.id}" in auditor.open("/admin/audit?action=audit.export").text


@each_database
@pytest.mark.parametrize(
    "sql", ["UPDATE audit SET actor = 'x'", "UPDATE audit SET reason = 'x'", "DELETE FROM audit"]
)
def test_the_database_refuses_to_rewrite_the_trail(matric, ada, capfd, sql):
    with pytest.raises((sqlite3.IntegrityError, subprocess.CalledProcessError)) as refusal:
        matric.query(f"{sql} WHERE subject = '{ada.id}'")
    assert "append-only" in f"{refusal.value} {capfd.readouterr().err}"


@each_database
def test_rows_go_when_their_time_is_up(install):
    matric = install(movable_clock=True, audit={"retention_days": 60, "sign_in_days": 30})

    def trail():
        return [action for (action,) in matric.query("SELECT action FROM audit")]

    assert can_sign_in(matric, matric.add_person())
    eventually(lambda: matric.query("SELECT id FROM sign_ins"), "the sign-in to be saved")
    matric.clock.advance(days=32)
    eventually(lambda: not matric.query("SELECT id FROM sign_ins"), "the sign-in to go")
    assert "person.add" in trail()
    matric.clock.advance(days=30)
    eventually(lambda: trail() == ["audit.prune"], "the audit rows to go")
