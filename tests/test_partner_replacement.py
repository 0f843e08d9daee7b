"""Metadata that names a partner which exists: an ordinary update, or a replacement."""

import pytest

from harness import each_database
from harness.console import colleague
from harness.partner_metadata import describe
from harness.steps import visit
from harness.uploads import upload
from harness.waiting import eventually


def posing_as(partner, other):
    """The other's endpoints, under the partner's entityID."""
    return other.metadata.replace(other.entity_id, partner.entity_id)


def add(matric, metadata, *options, exits=0):
    file = matric.folder / "new.xml"
    file.write_text(metadata)
    return matric.run("partner", "add", file, *options, exits=exits)


def consents(matric, partner):
    return len(matric.query(f"SELECT 1 FROM consents WHERE partner = '{partner.entity_id}'"))


@pytest.fixture
def bank(matric, signed_in):
    """A partner that has Ada's consent to get her address."""
    bank = matric.add_partner("Bank", release="mail")
    assert "mail" in bank.received(signed_in.open(bank.url).submit()).attributes
    return bank


@each_database
def test_a_new_host_needs_replace_and_withdraws_consents(matric, signed_in, bank):
    newcomer = matric.new_partner("Newcomer")

    refusal = add(matric, posing_as(bank, newcomer), "--release=sn", exits=1).stderr
    assert all(word in refusal for word in [f"{bank.origin}/acs", newcomer.origin, "--replace"])
    matric.await_partners()
    assert "mail" in visit(signed_in, bank).attributes

    assert "Replaced" in add(matric, posing_as(bank, newcomer), "--replace").stdout
    matric.await_partners()
    question = signed_in.open(bank.url)
    assert question.path == "/idp/consent"
    assert question.submit().url.startswith("http://127.0.0.1")
    assert len(newcomer.arrivals) == 1


def test_an_ordinary_update_keeps_consents(matric, bank, keys):
    update = describe(bank, endpoints=[{"index": 7}], keys=keys[:1], logout=True)
    for options in [[], ["--replace"]]:
        assert "Updated" in add(matric, update, *options).stdout
        assert consents(matric, bank) == 1


def test_expect_refuses_another_entity(matric, bank):
    refusal = add(matric, bank.metadata, "--expect=urn:other", "--replace", exits=1).stderr
    assert bank.entity_id in refusal
    add(matric, bank.metadata, f"--expect={bank.entity_id}")


def test_a_federations_partner_is_not_replaced_by_adding(matric, keys):
    member, newcomer = matric.new_partner("Member"), matric.new_partner("Newcomer")
    matric.trust_federation(matric.new_federation(keys[0], member), "members")

    assert "the federation members" in add(matric, posing_as(member, newcomer), exits=1).stderr
    matric.run("partner", "set", member.entity_id, "--listed=false")
    assert "its source" in add(matric, member.metadata, exits=1).stderr
    assert "Replaced" in add(matric, posing_as(member, newcomer), "--replace").stdout
    matric.run("federation", "remove", "members")


def test_a_url_can_neither_take_a_partner_over_nor_move_it(install, keys):
    matric = install(movable_clock=True)
    bank, newcomer = matric.add_partner("Bank"), matric.new_partner("Newcomer")
    site = matric.new_federation(keys[0])
    site.files["/sp.xml"] = bank.metadata.encode()
    assert "source" in matric.run("partner", "add", f"{site.origin}/sp.xml", exits=1).stderr
    matric.run("partner", "add", f"{site.origin}/sp.xml", "--replace")

    site.files["/sp.xml"] = posing_as(bank, newcomer).encode()
    matric.clock.advance(minutes=61)
    eventually(lambda: "exists already" in matric.log, "the refusal")
    assert [known["name"] for known in matric.json("partner", "list")] == ["Bank"]


def test_the_console_shows_the_difference_and_asks(matric, bank):
    admin = colleague(matric, "administrator").browser
    first, second = matric.new_partner("First"), matric.new_partner("Second")
    form = admin.open(f"{matric.url}/admin/partners/add?by=metadata")
    assert "Its metadata is replaced" in upload(form, metadata=bank.metadata).text

    question = upload(form, posing_as(bank, first).encode("utf-16"))
    assert question.select("//dd/code/text()") == [f"{one.origin}/acs/0" for one in [bank, first]]
    assert consents(matric, bank) == 1
    assert upload(question, addition="forged").status == 404

    # An answer counts only for the difference that was shown.
    add(matric, posing_as(bank, second), "--replace")
    again = upload(question)
    assert again.select("//dd/code/text()") == [f"{one.origin}/acs/0" for one in [second, first]]
    done = upload(again)
    assert "The partner is replaced" in done.text
    assert f"{first.origin}/acs/0" in done.text
