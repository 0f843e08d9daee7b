"""Who may speak for whom at the gateway: keys, federations, scopes, qualifiers and identifiers."""

import base64
import sqlite3
from contextlib import closing

import pytest

from harness import each_database
from harness.application import told
from harness.browser import Browser
from harness.federation import Federation
from harness.installation import PROJECT
from harness.rosters import Portal, administrator, upload
from harness.unusable import SmallKey
from harness.waiting import eventually

ADDS_PORTALS = True
TARGETED_ID = "urn:oid:1.3.6.1.4.1.5923.1.1.1.10"
ELSEWHERE = "https://elsewhere.example/saml"


def saved(gateway, metadata):
    file = gateway.folder / "metadata.xml"
    file.write_text(metadata)
    return file


def sign_in(gateway, idp, slug, attributes=None, **options):
    return idp.sign_in(Browser(), f"{gateway.url}/saml/portal/{slug}", attributes, **options)


def believes(gateway, idp, slug, *keys):
    return [sign_in(gateway, idp, slug, key=key).status == 200 for key in keys]


def refusal(gateway, *arguments):
    return gateway.run(*arguments, exits=1).stderr


def with_key(idp, key):
    return idp.metadata.replace(idp.key.base64, key.base64)


def stored_metadata(gateway, idp):
    rows = gateway.query(f"SELECT metadata, 1 FROM idps WHERE entity_id = '{idp.entity_id}'")
    return base64.b64decode(rows[0][0]).decode()


@each_database
def test_only_the_portal_that_brought_an_idp_replaces_its_metadata(gateway, keys):
    idp, admin = gateway.another_idp(keys[0]), administrator(gateway)
    first, stored = Portal(gateway, idp=idp), f"FROM idps WHERE entity_id = '{idp.entity_id}'"
    before = gateway.query(f"SELECT * {stored}")
    gateway.application.pages["/copy.xml"] = lambda request: request.answer(idp.metadata.encode())
    copy, second = f"{gateway.application.origin}/copy.xml", f"{first.slug}-2"

    gateway.run("portal", "add", second, "--idp", copy)
    gateway.run("portal", "set", second, "--idp", copy)
    form = admin.open(f"{gateway.url}/saml/admin/add")
    assert not upload(form, None, name=f"{first.slug}-3", metadata_url=copy).errors
    assert "SHA-1" in refusal(gateway, "portal", "add", "lax", "--idp", copy, "--allow-sha1")
    newer = saved(gateway, with_key(idp, keys[1]))
    for command in [["add", "claim"], ["set", second]]:
        assert "has other metadata" in refusal(gateway, "portal", *command, "--idp", newer)
    assert "exists already" in refusal(gateway, "portal", "add", first.slug, "--idp", newer)
    gateway.run("portal", "set", first.slug, "--idp", newer, "--logout-url", "bye", exits=1)
    assert gateway.query(f"SELECT * {stored}") == before

    gateway.run("portal", "set", first.slug, "--idp", newer)
    assert believes(gateway, idp, second, *keys[:2]) == [False, True]
    gateway.run("portal", "remove", first.slug)
    gateway.run("portal", "set", second, "--idp", copy)
    assert believes(gateway, idp, second, *keys[:2]) == [True, False]


@each_database
def test_whoever_takes_up_an_abandoned_entity_id_gets_no_administrator(gateway, keys):
    idp = gateway.another_idp(keys[0])
    portal, ada = Portal(gateway, idp=idp), idp.person()
    account = told(portal.sign_in(ada))["account"]
    for role in ["administrator", "manager:main", "reviewer"]:
        gateway.run("account", "grant", account, role)
    gateway.run("portal", "set", portal.slug, "--idp", idp.metadata_url)
    assert "administrator" in told(portal.sign_in(ada))["roles"]

    gateway.run("portal", "remove", portal.slug)
    gateway.run("portal", "add", portal.slug, "--idp", saved(gateway, with_key(idp, keys[1])))
    page = sign_in(gateway, idp, portal.slug, ada, key=keys[1])
    assert told(page)["roles"] == "applicant;reviewer"


def test_an_idp_stays_with_the_federation_that_it_came_from(install_gateway, keys, cleanup):
    gateway = install_gateway()
    north, south = (gateway.another_idp(keys[0]) for _ in range(2))
    national, shops = (
        cleanup.enter_context(closing(Federation(key, gateway.clock))) for key in keys[1:]
    )
    national.publish(north, south)
    shops.publish(*(with_key(idp, keys[2]) for idp in [north, south, gateway.idp]))

    def adding(federation, name):
        certificate = federation.key.certificate
        return ["federation", "add", federation.url, "--cert", certificate, "--name", name]

    gateway.run(*adding(national, "national"))
    gateway.run("portal", "add", "north", "--entity-id", north.entity_id)
    gateway.run(*adding(national, "national"))
    assert "--replace" in refusal(gateway, *adding(shops, "national"))
    gateway.run(*adding(shops, "bookshops"))
    gateway.run("portal", "add", "again", "--entity-id", north.entity_id)
    gateway.run("portal", "set", "north", "--entity-id", north.entity_id)
    claim = ["portal", "add", "claim", "--entity-id"]
    assert "other metadata" in refusal(gateway, *claim, north.entity_id, "--federation=bookshops")
    assert "other metadata" in refusal(gateway, *claim, gateway.idp.entity_id)
    assert believes(gateway, north, "north", keys[0], keys[2]) == [True, False]

    assert "--federation" in refusal(gateway, *claim, south.entity_id)
    gateway.run(*claim, south.entity_id, "--federation", "national")
    gateway.run(*adding(shops, "national"), "--replace")
    assert believes(gateway, north, "north", keys[0], keys[2]) == [False, True]


@each_database
def test_a_scope_has_one_owner_and_a_hub_owns_none(gateway, keys):
    own = gateway.another_idp(keys[0])
    rival, hub, heir = (gateway.new_idp(keys[1], scope=own.scope.upper()) for _ in range(3))
    relay = Portal(gateway, "--hub", idp=hub)
    district = Portal(gateway, idp=own)
    school = Portal(gateway, idp=own, parent=district)
    assert "belongs to" in refusal(gateway, "portal", "add", "rival", "--idp", rival.metadata_url)
    assert "belongs to" in refusal(gateway, "portal", "set", relay.slug, "--hub=false")
    assert relay.places(hub.person()) == relay.slug
    assert told(gateway.open(f"/?idp={own.scope}"))["portal"] == district.slug

    # An entityID that looks like the scope draws no visitors.
    posing = gateway.another_idp(keys[1])
    file = saved(gateway, posing.metadata.replace(posing.entity_id, own.scope))
    gateway.run("portal", "add", f"a-{district.slug}", "--idp", file, "--name", "A")
    assert told(gateway.open(f"/?idp={own.scope}"))["portal"] == district.slug

    # Portals move to a new IdP one by one, and take the scope along. A school cannot lead the way.
    for portal in [district, school]:
        moving = ["portal", "set", school.slug, "--idp", rival.metadata_url]
        assert "belongs to" in refusal(gateway, *moving)
        gateway.run("portal", "set", portal.slug, "--idp", heir.metadata_url)
        assert told(sign_in(gateway, heir, portal.slug))["idp"] == heir.entity_id
    assert "belongs to" in refusal(gateway, "portal", "add", "back", "--idp", own.metadata_url)


def test_refreshed_metadata_gains_only_scopes_that_are_free(install_gateway, keys):
    gateway = install_gateway(movable_clock=True)
    other, taken = gateway.another_idp(keys[1]), gateway.idp.scope
    gateway.add_portal("other", other)
    other.scope = f"{taken}</shibmd:Scope><shibmd:Scope>free.example"
    gateway.clock.advance(minutes=61)
    eventually(lambda: taken in stored_metadata(gateway, other), "the refresh")
    recorded = f"SELECT scopes, 1 FROM idps WHERE entity_id = '{other.entity_id}'"
    eventually(lambda: "free.example" in gateway.query(recorded)[0][0], "the new scope")

    assert sign_in(gateway, other, "other", gateway.idp.person()).status == 403
    assert told(sign_in(gateway, other, "other", other.person() | {"subject-id": "a@free.example"}))
    assert told(gateway.open(f"/?idp={taken}"))["portal"] == "main"
    assert f'"{other.entity_id}" (ignored)' in gateway.run("check").stdout


def test_only_a_hub_passes_on_names_that_are_qualified_for_others(gateway, keys):
    idp, site = gateway.another_idp(keys[1]), f"{gateway.url}/saml/metadata"
    portal = Portal(gateway, "--registration=false", idp=idp)

    def named(qualifiers):
        def qualify(xml):
            xml = xml.replace(">TARGETED<", "><saml:NameID >T1</saml:NameID><")
            return xml.replace("<saml:NameID ", f"<saml:NameID {qualifiers} ")

        options = {"name_id": ("persistent", "N1"), "prepare": qualify}
        alone = sign_in(gateway, idp, portal.slug, {}, **options)
        person = idp.person() | {TARGETED_ID: "TARGETED"}
        headers = told(sign_in(gateway, idp, portal.slug, person, **options))
        return alone.status == 200, any(value.endswith("!T1") for value in headers.values())

    foreign = [f'NameQualifier="{ELSEWHERE}"', f'SPNameQualifier="{ELSEWHERE}"']
    assert named(f'NameQualifier="{idp.entity_id}" SPNameQualifier="{site}"') == (True, True)
    assert [named(qualifiers) for qualifiers in foreign] == [(False, False)] * 2
    gateway.run("portal", "set", portal.slug, "--hub")
    assert [named(qualifiers) for qualifiers in foreign] == [(True, True)] * 2


def test_the_portals_of_an_idp_have_one_identifier_attribute(gateway, keys):
    idp = gateway.another_idp(keys[1])
    district = Portal(gateway, "--id-attribute", "mail", idp=idp)
    school, person = Portal(gateway, idp=idp), idp.person(uid="a1")
    assert told(school.sign_in(person))["id"] == person["mail"]
    for command in [["add", "alumni", "--parent", district.slug], ["set", school.slug]]:
        assert "identifies people by mail" in refusal(
            gateway, "portal", *command, "--id-attribute", "uid"
        )
    gateway.run("portal", "set", school.slug, "--id-attribute", "0.9.2342.19200300.100.1.3")
    everywhere = ["portal", "set", school.slug, "--id-attribute", "uid", "--all-portals"]
    refusal(gateway, *everywhere, "--logout-url", "bye")
    assert told(district.sign_in(person))["id"] == person["mail"]
    assert gateway.json(*everywhere)["settings"]["attributes"]["identifier"] == "uid"
    assert [told(portal.sign_in(person))["id"] for portal in [district, school]] == ["a1", "a1"]


def test_a_portal_that_cannot_be_read_refuses_everyone_and_the_rest_work(install_gateway, keys):
    gateway = install_gateway()
    portal = Portal(gateway, idp=gateway.another_idp(keys[1]))
    browser = portal.sign_in(portal.idp.person()).browser
    for settings in ['{"newer": true}', "[]"]:
        gateway.execute(f"UPDATE portals SET settings = '{settings}' WHERE slug = '{portal.slug}'")
        assert portal.sign_in(portal.idp.person()).status == 503
        assert not gateway.knows(browser)
        assert told(sign_in(gateway, gateway.idp, "main"))
    assert "is damaged" in gateway.run("check", exits=1).stdout
    assert "is damaged" in refusal(gateway, "portal", "set", portal.slug, "--name", "Mended")
    gateway.run("portal", "remove", portal.slug)


def test_weak_keys_are_refused_or_warned_of(install_gateway, tmp_path, cleanup):
    tiny, small = SmallKey(tmp_path, 512), SmallKey(tmp_path, 1024)
    sender = {"name": "Tests", "url": "https://scores.example", "certificate": small.certificate}
    gateway = install_gateway(delivery={"from": {"scores": sender}})
    weak, add = gateway.another_idp(small), ["portal", "add", "weak", "--idp"]
    assert "512 bits" in refusal(gateway, *add, saved(gateway, with_key(weak, tiny)))
    assert "only 1024 bits" in gateway.run(*add, weak.metadata_url).stderr
    assert told(sign_in(gateway, weak, "weak"))
    federation = cleanup.enter_context(closing(Federation(small, gateway.clock)))
    federate = ["federation", "add", federation.origin, "--mdq", "--cert"]
    assert "512 bits" in refusal(gateway, *federate, tiny.certificate)
    assert "only 1024 bits" in gateway.run(*federate, small.certificate).stderr
    assert gateway.run("check").stdout.count("only 1024 bits") == 3
    page = administrator(gateway).open(f"{gateway.url}/saml/admin/portals/weak")
    assert "under 2,048 bits" in upload(page, None).text

    gateway.configure(trust={"min_rsa_bits": 2048}, delivery={"from": {"scores": sender}})
    assert gateway.run("check", exits=1).stdout.count("at least 2048") == 2
    assert "at least 2048" in refusal(gateway, *federate, small.certificate)
    gateway.configure(trust={"min_rsa_bits": 2048})
    gateway.restart()
    assert sign_in(gateway, weak, "weak").status == 503

    # Beside a strong key, the weak one is still not believed.
    start, end = (weak.metadata.index(tag) for tag in ["<md:KeyDescriptor", "<md:SingleSignOn"])
    strong = weak.metadata[start:end].replace(small.base64, gateway.idp.key.base64)
    both = saved(gateway, weak.metadata[:end] + strong + weak.metadata[end:])
    gateway.run("portal", "set", "weak", "--idp", both)
    assert believes(gateway, weak, "weak", small, gateway.idp.key) == [False, True]


@pytest.fixture
def upgraded(install_gateway, keys):
    """A gateway whose database had three steps, two IdPs with one scope, and mixed identifiers."""
    gateway = install_gateway(start=False)
    gateway.twin = gateway.new_idp(keys[1])
    for file in gateway.data.glob("matric.db*"):
        file.unlink()
    with closing(sqlite3.connect(gateway.data / "matric.db")) as database, database:
        for step in sorted((PROJECT / "gateway/migrations").iterdir())[:3]:
            database.executescript(step.read_text().replace("{{bytewise}}", ""))

        def insert(table, *values):
            database.execute(f"INSERT INTO {table} VALUES ({','.join('?' * len(values))})", values)

        database.execute(
            "CREATE TABLE schema_versions (component TEXT PRIMARY KEY, version BIGINT)"
        )
        insert("schema_versions", "gateway", 3)
        for slug, idp in [("main", gateway.idp), ("twin", gateway.twin)]:
            metadata = base64.b64encode(idp.metadata.encode()).decode()
            insert("idps", idp.entity_id, metadata, None, None, 0)
            insert("portals", slug, slug, None, idp.entity_id, "{}")
        main = gateway.idp.entity_id
        insert("portals", "alumni", "Alumni", "main", main, '{"attributes": {"identifier": "uid"}}')
        for name in ["Sent", "Typed"]:
            keys = name, main, f"{name}@{gateway.idp.scope}"
            insert("accounts", *keys, None, None, f"{name}@mail.example", "", 0, 0)
            insert("sessions", name, name, "main", '{"mail":["Sent@mail.example"]}', None, 0, 0)
    gateway.start()
    return gateway


def test_what_an_earlier_version_allowed_still_works_and_is_reported(upgraded, keys):
    gateway, rival = upgraded, upgraded.new_idp(keys[2])
    assert "belongs to" in refusal(gateway, "portal", "add", "rival", "--idp", rival.metadata_url)
    assert told(sign_in(gateway, gateway.twin, "twin"))
    accounts = gateway.json("account", "list")
    assert [each["id"] for each in accounts if each["email_verified"]][1:] == ["Sent"]
    typed = {"subject-id": f"typed@{gateway.idp.scope}"}
    assert told(sign_in(gateway, gateway.idp, "main", typed))["account"] == "Typed"

    gateway.run("portal", "set", "alumni", "--name", "Old Pupils")
    other_keys = saved(gateway, with_key(gateway.idp, keys[2]))
    assert "other metadata" in refusal(gateway, "portal", "set", "alumni", "--idp", other_keys)
    report = gateway.run("check", exits=1).stdout
    assert "different identifier attributes" in report
    assert report.count("(believed)") == 2
    gateway.run("portal", "set", "alumni", "--id-attribute", "")
    assert gateway.json("check")["ok"]
