"""Stored settings that cannot be read, and keys that are too weak, refuse whom they are about."""

import pytest

from harness import each_database
from harness.console import Colleague
from harness.guests import REGISTER, Guest, add_home, approve, await_listing
from harness.unusable import SmallKey, is_trusted, spoil
from harness.waiting import eventually


@each_database
def test_a_partner_whose_settings_cannot_be_read_is_refused(install, keys):
    matric = install()
    direct, adjusted, plain = matric.add_partner(), matric.new_partner(), matric.new_partner()
    matric.trust_federation(matric.new_federation(keys[0], direct, adjusted, plain), "labs")
    matric.run("partner", "set", adjusted.entity_id, "--require-mfa")
    eventually(lambda: is_trusted(matric, adjusted), "the federation")
    admin = Colleague(matric, "administrator")

    spoil(matric, "partners", "settings", "1 = 1")
    eventually(lambda: not is_trusted(matric, direct), "the refusal")
    assert [is_trusted(matric, one) for one in [adjusted, plain]] == [False, True]
    reports = [admin.open(path).text for path in ["/admin", "/admin/partners"]]
    reports += [matric.findings("partners", "fault"), matric.run("partner", "list").stderr]
    assert all(one.entity_id in report for one in [direct, adjusted] for report in reports)
    assert "damaged" in matric.run("partner", "set", adjusted.entity_id, "--listed", exits=1).stderr

    if matric.postgres:
        with matric.postgres.unreachable():
            matric.restart()
            assert [is_trusted(matric, one) for one in [direct, adjusted, plain]] == [0, 0, 1]


def test_a_federation_whose_rules_cannot_be_read_keeps_its_members(install, keys):
    matric = install()
    member, marker = matric.new_partner(), matric.new_partner()
    first = matric.new_federation(keys[0], member)
    matric.trust_federation(first, "first")
    matric.trust_federation(matric.new_federation(keys[1], member, marker), "second")
    matric.run("partner", "set", marker.entity_id, "--listed")
    eventually(lambda: is_trusted(matric, marker), "the federations")

    spoil(matric, "federations", "rules", "name = 'first'")
    eventually(lambda: not is_trusted(matric, member), "the refusal")
    assert is_trusted(matric, marker)
    assert '"first" is damaged' in matric.findings("federations", "fault")
    assert "damaged" in matric.trust_federation(first, "first", "--replace", exits=1).stderr
    matric.run("federation", "remove", "first")
    eventually(lambda: is_trusted(matric, member), "the other federation")


def test_an_approval_that_cannot_be_read_refuses_only_its_home(install, keys):
    matric = install()
    spoilt, assigned, sound = (
        add_home(matric, keys[0], name, f"{name}.example") for name in ["one", "two", "three"]
    )
    matric.trust_federation(matric.new_federation(keys[1], spoilt), "national")
    matric.run("institution", "add", "--federation=national")
    matric.run("institution", "assign", assigned.scope, assigned.entity_id)
    await_listing(matric, spoilt.name)

    spoil(matric, "approvals", "detail", f"name IN ('{spoilt.entity_id}', '{assigned.scope}')")
    await_listing(matric, spoilt.name, False)
    arrivals = [Guest(home).arrive(matric).path == REGISTER for home in [spoilt, assigned, sound]]
    assert arrivals == [False, False, True]
    faults = matric.findings("institutions", "fault")
    assert spoilt.entity_id in faults
    assert assigned.scope in faults
    approve(matric, spoilt.metadata, exits=1)
    approve(matric, spoilt.metadata, "--replace")
    await_listing(matric, spoilt.name)


@pytest.fixture
def add_each(tmp_path):
    """Adds a partner, a home and a federation with a key of this size, which each names."""

    def add(matric, bits, exits=0):
        key, file = SmallKey(tmp_path, bits), tmp_path / "partner.xml"
        partner = matric.new_partner(keys=[key], AuthnRequestsSigned="true")
        home = matric.new_idp(key)
        file.write_text(partner.metadata)
        results = [
            matric.run("partner", "add", file, exits=exits),
            approve(matric, home.metadata, exits=exits),
            matric.trust_federation(matric.new_federation(key), "weak", "--mdq", exits=exits),
        ]
        assert all(f"{bits} bits" in result.stdout + result.stderr for result in results), results
        return partner, home

    return add


def test_a_weak_key_gets_a_warning_and_a_setting_refuses_it(install, add_each):
    matric = install()
    checks = ["partners", "institutions", "federations"]
    add_each(matric, 768, exits=1)
    partner, home = add_each(matric, 1024)
    assert all("1024 bits" in matric.findings(check, "warning") for check in checks)
    admin = Colleague(matric, "administrator")
    for path in [f"partners/show?id={partner.entity_id}", "institutions", "federations"]:
        assert "1024 bits" in admin.open(f"/admin/{path}").text
    assert is_trusted(matric, partner)
    assert Guest(home).arrive(matric).path == REGISTER

    matric.configure(trust={"min_rsa_bits": 2048})
    matric.restart()
    assert not is_trusted(matric, partner)
    assert Guest(home).arrive(matric).path != REGISTER
    assert "1024 bits" in matric.findings("federations", "fault")
    add_each(matric, 1536, exits=1)
