"""What the release stored opens whole: as a folder, and from its backup on either database."""

import json
from contextlib import closing
from types import SimpleNamespace

import pytest

from harness.api import Client
from harness.application import told
from harness.directory import BASE
from harness.factors import App, has_session
from harness.gateway import Gateway
from harness.guests import DETAILS, Guest, account_of, await_listing
from harness.installation import Installation
from harness.people import Person, new_password
from harness.released import IDP, Released, placeholders, released_at, substitute
from harness.rosters import student
from harness.sqlite import leave_a_stray_copy
from harness.steps import can_sign_in, try_password
from harness.waiting import eventually

each_way = pytest.mark.parametrize(
    ("source", "database"), [("folder", "sqlite"), ("backup", "sqlite"), ("backup", "postgresql")]
)


def as_far_as(old, new):
    """`new` without the fields that were added since `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: as_far_as(old[key], new[key]) for key in old.keys() & new.keys()}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(as_far_as, old, new))
    return new


def assert_commands_show_the_same(matric, idp, facts):
    shown = json.loads(substitute(json.dumps(facts["shown"]), placeholders(matric, idp)))
    for command, old in shown.items():
        assert as_far_as(old, matric.json(*command.split())) == old, command


def assert_a_new_backup_restores(matric, cleanup):
    Installation.run(matric, "backup", matric.folder / "again")
    new = cleanup.enter_context(closing(Installation()))
    new.run("restore", matric.folder / "again", "--database", "sqlite:matric.db")


@pytest.fixture
def upgrade(blank, keys):
    def run(source):
        matric, released = blank(movable_clock=True), Released("identity-provider")
        matric.run("init", "--url", matric.url, "--scope", "example.org", "--key-bits", 2048)
        matric.home = matric.new_idp(keys[0])
        matric.home.entity_id = IDP
        released.unpack(source, matric, matric.home)
        return matric, released

    return run


@each_way
def test_an_identity_provider(upgrade, cleanup, source):
    matric, released = upgrade(source)
    facts = released.facts
    ada, grace = Person(**facts["ada"]), Person(**facts["grace"])
    assert_commands_show_the_same(matric, matric.home, facts)
    assert matric.json("person", "show", facts["twin"])["id"] == ada.id
    matric.start()
    eventually(lambda: can_sign_in(matric, ada), "the directory to be filled")
    await_listing(matric, "Other College")

    # With no question to the user, in an old session and in a new one.
    old, new = released.browser(matric, "ada"), matric.browser()
    try_password(matric, ada, browser=new)
    for partner, attributes in facts["released"].items():
        assert released_at(matric, partner, old) == released_at(matric, partner, new) == attributes

    app = App(matric, SimpleNamespace(select=lambda _: [facts["app"]]))
    for code in [app.fresh_code(), facts["recovery_code"]]:
        page = try_password(matric, grace).submit(code=code)
        assert page.browser.open(f"{matric.url}/admin").path == "/admin"

    guest = Guest(matric.home, **facts["guest"]["attributes"])
    guest.id = facts["guest"]["id"]
    assert has_session(matric, released.browser(matric, "guest"))
    assert guest.arrive(matric).path == DETAILS
    account = account_of(matric, guest)
    assert all(set(account[name]) == set(old) for name, old in facts["guest"]["account"].items())
    newcomer = account_of(matric, Guest(matric.home).register(matric))
    assert int(newcomer["uidNumber"][0]) > int(account["uidNumber"][0])

    events = Client(matric, facts["token"]).get("/api/v1/events")["events"]
    assert as_far_as(facts["events"], events) == facts["events"]
    assert "erased" in matric.mailbox.read(facts["gone"]["email"]).text
    assert all(words in matric.open("/login").text for words in ["Our frame", "Our words"])
    matric.open(facts["reset_link"]).submit(password=(password := new_password()))
    assert can_sign_in(matric, ada, password)
    matric.run("directory", "check")
    assert_a_new_backup_restores(matric, cleanup)


def test_the_entries_that_the_release_wrote_are_matrics_own(upgrade):
    matric, released = upgrade("folder")
    slapd = matric.add_slapd()
    with (matric.data / "matric.toml").open("a") as settings:
        settings.write(f'[directory]\nurls = ["{slapd.url}"]\n')
    for branch in ["people", "groups", "accounts"]:
        slapd.change(f"dn: ou={branch},{BASE}\nobjectClass: organizationalUnit\n")
    slapd.change((released.folder / "directory.ldif").read_text())

    assert matric.json("directory", "check")["foreign"] == 0

    matric.run("group", "remove", "Choir")
    matric.run("person", "delete", released.facts["guest"]["id"])
    assert "Choir" not in slapd.groups()
    assert (len(slapd.entries("people")), slapd.entries("accounts")) == (2, [])


def test_the_upgrade_clears_what_earlier_deletions_left_in_the_file(upgrade):
    matric, _ = upgrade("folder")
    file = matric.data / "matric.db"
    leave_a_stray_copy(file, "Zwirlein")

    matric.run("group", "list")

    assert b"Zwirlein" not in file.read_bytes()


@each_way
def test_a_gateway(cleanup, keys, source, database):
    site, released = cleanup.enter_context(closing(Gateway(database, True))), Released("gateway")
    facts, site.idp = released.facts, site.new_idp(keys[0])
    site.idp.entity_id = IDP
    site.run("init", "--url", site.url, "--idp", site.idp.metadata_url, "--key-bits", 2048)
    released.unpack(source, site, site.idp)
    assert_commands_show_the_same(site, site.idp, facts)

    # A session's cookie is sealed for the port in the gateway's URL.
    file, port = site.data / "gateway.toml", facts["port"]
    settings = file.read_text()
    file.write_text(settings.replace(site.url, f"http://localhost:{port}"))
    site.start("--listen", f"127.0.0.1:{site.port}")
    for name, old in facts["told"].items():
        page = released.browser(site, name).open(site.url, allow_redirects=False)
        assert told(page).items() >= old.items()
    site.stop()
    file.write_text(settings)
    site.start()

    def sign_in(portal, person):
        return site.idp.sign_in(site.browser(), f"{site.url}/saml/portal/{portal}", person)

    for name, old in facts["told"].items():
        again = told(sign_in(facts["portals"][name], facts["people"][name]))
        assert again.items() >= old.items()
    head = sign_in("main", facts["people"]["head"]).browser
    assert "North High" in head.open(f"{site.url}/saml/admin").text
    assert told(sign_in("district", facts["newcomer"]))["portal"] == "north"
    assert sign_in("north", student(site)).status == 403
    roster = Client(site, facts["token"]).send("GET", "/saml/api/portals/north/roster")
    assert facts["newcomer"]["ReferenceCode"] in roster.text
    assert_a_new_backup_restores(site, cleanup)
