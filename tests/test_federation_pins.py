"""A partner or a home stays with the federation that it came from."""

import re
from copy import copy

from harness import each_database, on_postgres
from harness.console import colleague
from harness.guests import DETAILS, REGISTER, Guest, add_home, await_listing
from harness.installation import PROJECT
from harness.steps import sign_in
from harness.uploads import upload
from harness.waiting import eventually


def renamed(partner):
    return partner.metadata.replace(partner.name, "Impostor")


def rekeyed(home, key):
    impostor = copy(home)
    impostor.key = key
    return impostor.metadata


def described_as(matric, partner):
    """The name on the sign-in page, or None if the partner is refused."""
    page = matric.browser().open(partner.url)
    assert page.status < 500
    name = page.status == 200 and re.search(f"{partner.name}|Impostor", page.text)
    return name[0] if name else None


def pins(matric):
    return dict(matric.query("SELECT subject, federation FROM pins WHERE federation IS NOT NULL"))


def sources(matric):
    listing = matric.json("institution", "list")["institutions"]
    return {home["entity_id"]: home["federation"] for home in listing}


def test_a_new_federation_takes_no_partner_even_while_the_first_is_down(install, keys):
    matric = install(movable_clock=True)
    member, asked, own = (matric.new_partner(name) for name in ["Member", "Asked", "Bookshop"])
    national, service = matric.new_federation(keys[0], member), matric.new_federation(keys[0])
    bookshops = matric.new_federation(keys[1])
    bookshops.publish(renamed(member), renamed(asked), own, days=30)
    service.answer_for(asked, service.sign(asked.metadata, days=30))
    matric.trust_federation(national, "national")
    matric.trust_federation(service, "query", "--mdq")
    matric.trust_federation(bookshops, "bookshops")
    eventually(lambda: described_as(matric, own), "the new federation")
    assert [described_as(matric, one) for one in [member, asked]] == ["Member", "Asked"]

    matric.stop()
    matric.clock.advance(days=8)
    matric.start()
    assert [described_as(matric, one) for one in [member, own]] == [None, "Bookshop"]


@each_database
def test_a_partner_with_settings_or_users_stays_with_its_federation(install, keys, browser):
    matric = install()
    adjusted, used, marker = (matric.new_partner(name) for name in ["Lab", "Wiki", "Marker"])
    senior, junior = matric.new_federation(keys[0]), matric.new_federation(keys[1], adjusted, used)
    matric.trust_federation(senior, "a")
    matric.trust_federation(junior, "b", "--release=mail")
    matric.run("partner", "set", adjusted.entity_id, "--consent=exempt")
    eventually(lambda: described_as(matric, used), "the federation")
    used.received(browser.open(used.url).submit(**matric.add_person().credentials).submit())
    eventually(lambda: used.entity_id in pins(matric), "the pin")

    senior.publish(renamed(adjusted), renamed(used), marker)
    matric.run("federation", "refresh", "a")
    eventually(lambda: described_as(matric, marker), "the new aggregate")
    assert [described_as(matric, one) for one in [adjusted, used]] == ["Lab", "Wiki"]

    # Neither settings nor consent pass to another federation, not even to one of the same name.
    matric.run("federation", "remove", "b")
    eventually(lambda: described_as(matric, used) == "Impostor", "the partner to be freed")
    assert matric.query("SELECT 1 FROM consents") == []
    matric.trust_federation(matric.new_federation(keys[2], renamed(adjusted)), "b")
    assert "which was removed" in matric.findings("partners", "warning")
    assert described_as(matric, adjusted) is None

    matric.run("federation", "remove", "b")
    matric.trust_federation(junior, "b")
    eventually(lambda: described_as(matric, adjusted) == "Lab", "the pin to hold again")
    matric.run("partner", "remove", adjusted.entity_id)
    eventually(lambda: described_as(matric, adjusted) == "Impostor", "the partner to be freed")


@on_postgres
def test_pins_hold_without_the_database(install, keys):
    matric = install()
    lab = matric.new_partner("Lab")
    senior = matric.new_federation(keys[0])
    matric.trust_federation(senior, "a")
    matric.trust_federation(matric.new_federation(keys[1], lab), "b")
    matric.run("partner", "set", lab.entity_id, "--require-mfa")
    senior.publish(renamed(lab))
    matric.run("federation", "refresh")
    matric.await_partners()
    with matric.postgres.unreachable():
        matric.restart()
        assert described_as(matric, lab) == "Lab"
        matric.stop()
        (matric.data / "state/partners.json").unlink()
        matric.start()
        assert described_as(matric, lab) is None


def test_another_key_does_not_take_a_federations_name_unasked(matric, keys):
    national, other = matric.new_federation(keys[0]), matric.new_federation(keys[1])
    matric.trust_federation(national, "national")

    def fingerprint():
        (only,) = matric.json("federation", "list")
        return only["fingerprint"]

    first = fingerprint()
    assert "--replace" in matric.trust_federation(other, "national", exits=1).stderr
    form = colleague(matric, "administrator").open("/admin/federations/add")
    typed = {"url": other.url, "short_name": "national"}
    question = upload(form, keys[1].certificate.read_bytes(), **typed)
    assert first in question.text
    assert fingerprint() == first

    assert "Its source is replaced" in upload(question).text
    assert fingerprint() != first
    matric.trust_federation(national, "national", "--replace")
    assert fingerprint() == first
    matric.run("federation", "remove", "national")


def test_homes_stay_with_their_federation(install, keys):
    matric = install()
    single, member, rival = (
        matric.new_idp(keys[0], name=name, scope=scope)
        for name, scope in [
            ("One", "one.example"),
            ("Two", "two.example"),
            ("Rival", "two.example"),
        ]
    )
    bookshops, national = matric.new_federation(keys[1]), matric.new_federation(keys[2])
    national.publish(single, member)
    matric.trust_federation(bookshops, "bookshops")
    matric.trust_federation(national, "national")
    matric.run("institution", "add", single.entity_id)
    matric.run("institution", "add", "--federation=national")

    bookshops.publish(rekeyed(single, keys[1]), rekeyed(member, keys[1]), rival)
    matric.run("federation", "refresh")
    matric.run("institution", "add", "--federation=bookshops")
    matric.run("institution", "add", single.entity_id)
    ours = dict.fromkeys([single.entity_id, member.entity_id], "national")
    assert sources(matric) == ours | {rival.entity_id: "bookshops"}
    await_listing(matric, member.name)
    for home in [single, member]:
        assert Guest(home).arrive(matric, key=keys[1]).status == 400
        assert Guest(home).arrive(matric).path == REGISTER

    matric.run("federation", "remove", "national")
    matric.trust_federation(bookshops, "national")
    assert sources(matric) == {rival.entity_id: "bookshops"}
    move = ["institution", "add", single.entity_id, "--federation=bookshops"]
    assert "--replace" in matric.run(*move, exits=1).stderr
    matric.run(*move, "--replace")
    assert sources(matric)[single.entity_id] == "bookshops"


@each_database
def test_the_upgrade_pins_what_is_in_use_once_it_can_tell(install, keys):
    matric = install()
    lab, wiki = matric.new_partner("Lab"), matric.new_partner("Wiki")
    single, member = (matric.new_idp(keys[0], name=n, scope=f"{n}.example") for n in ["one", "two"])
    first = matric.new_federation(keys[1], lab, wiki, single, member)
    copies = [renamed(lab), renamed(wiki), rekeyed(single, keys[2]), rekeyed(member, keys[2])]
    matric.trust_federation(first, "m")
    (copy_of_first,) = matric.data.glob("state/federations/copy-*")
    matric.trust_federation(matric.new_federation(keys[2], *copies), "n")
    matric.run("partner", "set", lab.entity_id, "--listed")
    matric.run("institution", "add", single.entity_id)
    matric.run("institution", "add", "--federation=m")
    await_listing(matric, member.name)
    guest = Guest(member).register(matric)
    sign_in(matric.browser(), wiki, matric.add_person())
    eventually(lambda: matric.query("SELECT 1 FROM partner_uses"), "the use to be saved")
    expected = dict.fromkeys(
        [lab.entity_id, wiki.entity_id, single.entity_id, member.entity_id], "m"
    )

    # As the migration leaves a node that has no copy of the first federation, and cannot get one.
    matric.stop()
    migration = (PROJECT / "schema/migrations/004_trust.sql").read_text()
    matric.execute("DELETE FROM pins; UPDATE federations SET seniority = 0;")
    matric.execute(migration[migration.index("INSERT INTO") :])
    (copy_of_first / "aggregate.xml").unlink()
    aggregate, first.files["/aggregate.xml"] = first.files["/aggregate.xml"], 503
    matric.trust_federation(matric.new_federation(keys[2], *copies), "a")
    matric.start()
    assert [described_as(matric, one) for one in [lab, wiki]] == [None, None]
    assert (sources(matric), pins(matric)) == ({}, {"m": "m"})

    first.files["/aggregate.xml"] = aggregate
    matric.run("federation", "refresh", "m")
    eventually(lambda: pins(matric) == expected | {"m": "m"}, "the pins")
    eventually(lambda: described_as(matric, lab) == "Lab", "the partner")
    await_listing(matric, member.name)
    assert guest.arrive(matric).path == DETAILS


@each_database
def test_a_federation_does_not_get_the_guests_of_a_removed_home(install, keys):
    matric = install()
    home = add_home(matric, keys[0])
    await_listing(matric, home.name)
    guest = Guest(home).register(matric)
    matric.run("institution", "remove", home.entity_id)

    matric.trust_federation(matric.new_federation(keys[1], rekeyed(home, keys[1])), "bookshops")
    assert "was withdrawn" in matric.run("institution", "add", "--federation=bookshops").stdout
    assert sources(matric) == {}

    matric.run("institution", "add", home.entity_id)
    eventually(lambda: guest.arrive(matric, key=keys[1]).path == DETAILS, "the approval")


@each_database
def test_a_federations_outage_hands_no_scope_to_another(install, keys):
    matric = install(movable_clock=True)
    home, rival = (matric.new_idp(keys[0], name=n, scope="one.example") for n in ["One", "Rival"])
    bookshops = matric.new_federation(keys[2])
    bookshops.publish(rival, days=30)
    for federation, name in [(matric.new_federation(keys[1], home), "a"), (bookshops, "b")]:
        matric.trust_federation(federation, name)
        matric.run("institution", "add", f"--federation={name}")
    await_listing(matric, home.name)
    Guest(home).register(matric)

    def scopes():
        listing = matric.json("institution", "list")["institutions"]
        return {one["name"]: one["scopes"] for one in listing}

    assert scopes() == {"One": ["one.example"], "Rival": []}
    matric.stop()
    matric.clock.advance(days=8)
    assert scopes() == {"Rival": []}
    matric.run("institution", "remove", "--federation=a")
    assert scopes() == {"Rival": ["one.example"]}
