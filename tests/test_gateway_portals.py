"""Several IdPs: discovery, hints, hubs and federations."""

from contextlib import closing

import pytest

from harness.application import seen, told
from harness.browser import Browser
from harness.federation import Federation
from harness.resource_use import processor_seconds


@pytest.fixture
def gateway(install_gateway):
    return install_gateway()


@pytest.fixture
def north(gateway, keys):
    return gateway.new_idp(keys[1], name="North <High>", scope="north.example")


def test_she_chooses_her_institution_unless_the_link_does(gateway, north, browser):
    url = gateway.add_portal("north", north)
    page = browser.open(f"{gateway.url}/apply?term=1").follow("North <High>")
    assert (seen(page)["target"], told(page)["idp"]) == ("/apply?term=1", north.entity_id)

    for hint in ["north.example", "NORTH.example", "north", north.entity_id]:
        assert told(gateway.open(f"/apply?idp={hint}"))["portal"] == "north"
    assert told(Browser().open(url))["portal"] == "north"
    assert told(gateway.open("/?idp=university.example"))["portal"] == "main"
    assert "Where do you sign in?" in gateway.open("/?idp=unknown.example").text
    assert not any(request.all("//samlp:Scoping") for request in north.requests)


def test_one_idp_cannot_speak_for_another(gateway, north, browser):
    url, main = gateway.add_portal("north", north), gateway.idp
    assert north.sign_in(browser, url, main.person(), issuer=main.entity_id).status == 403
    # It is signed properly, but by another IdP than the one that was asked.
    assert (
        north.sign_in(browser, url, main.person(), issuer=main.entity_id, key=main.key).status
        == 403
    )
    assert "another IdP than the one that was asked" in gateway.log

    file = gateway.folder / "claim.xml"
    file.write_text(north.metadata.replace(north.entity_id, main.entity_id))
    assert (
        "has other metadata" in gateway.run("portal", "add", "claim", "--idp", file, exits=1).stderr
    )
    gateway.add_portal("again", main)


def test_one_identifier_at_two_idps_is_two_accounts(gateway, north):
    at_north = gateway.add_portal("north", north, "--registration=false")
    urls = [f"{gateway.url}/saml/portal/main", at_north]
    pages = [
        idp.sign_in(Browser(), url, {"mail": "ada@mail.example"}, name_id=("persistent", "1"))
        for idp, url in zip([gateway.idp, north], urls, strict=True)
    ]
    assert len({told(page)["account"] for page in pages}) == 2
    assert "several accounts" in gateway.run("account", "grant", "1", "reviewer", exits=1).stderr


def test_sessions_end_when_a_portal_changes_its_idp(gateway, north):
    browser = gateway.open("/apply").browser
    gateway.run("portal", "set", "main", "--name", "Renamed")
    assert gateway.knows(browser)
    gateway.run("portal", "set", "main", "--idp", north.metadata_url)
    assert not gateway.knows(browser)


def test_behind_a_hub_the_hint_travels_as_scoping(gateway):
    def asked_for(query):
        assert told(gateway.open(f"/apply{query}"))
        return gateway.idp.requests[-1].all("//samlp:Scoping/samlp:IDPList/*/@ProviderID")

    home = "https://id.south.example/idp"
    assert asked_for("") == []
    assert asked_for(f"?idp={home}") == []
    gateway.run("portal", "set", "main", "--hub", "--domains", f"south.example={home}")
    assert asked_for("?idp=south.example") == asked_for(f"?idp={home}") == [home]


def test_a_federation_vouches_only_for_idps_that_a_portal_names(gateway, north, keys, cleanup):
    federation = cleanup.enter_context(closing(Federation(keys[2], gateway.clock)))
    federation.publish(north)
    add = ["federation", "add", federation.url, "--name", "schools", "--cert"]
    gateway.run(*add, keys[0].certificate, exits=1)
    gateway.run(*add, keys[2].certificate)
    gateway.run("portal", "set", "main", "--hub")
    assert told(gateway.open("/?idp=north.example"))["portal"] == "main"
    assert gateway.idp.requests[-1].all("//@ProviderID") == [north.entity_id]

    gateway.run("portal", "add", "south", "--entity-id", "https://south.example", exits=1)
    gateway.run("portal", "add", "north", "--entity-id", north.entity_id)
    page = gateway.open("/?idp=north.example")
    assert told(page)["idp"] == north.entity_id

    assert "remove its portals" in gateway.run("federation", "remove", "schools", exits=1).stderr
    gateway.run("portal", "remove", "north")
    assert not gateway.knows(page.browser)
    gateway.run("federation", "remove", "schools")
    assert gateway.json("federation", "list") == []


def test_a_query_service_vouches_only_with_its_own_key(gateway, north, keys, cleanup):
    federation = cleanup.enter_context(closing(Federation(keys[2], gateway.clock)))
    forged = gateway.new_idp(keys[1], scope="forged.example")
    federation.answer_for(north)
    federation.answer_for(forged, federation.sign(forged.metadata, key=keys[1]))
    service = [federation.origin, "--mdq", "--name", "schools", "--cert", keys[2].certificate]
    gateway.run("federation", "add", *service)

    gateway.run("portal", "add", "forged", "--entity-id", forged.entity_id, exits=1)
    gateway.run("portal", "add", "north", "--entity-id", north.entity_id)
    assert told(gateway.open("/?idp=north.example"))["idp"] == north.entity_id


def test_a_hint_reads_no_metadata_of_idps_that_lack_its_scope(gateway, north, keys, cleanup):
    federation = cleanup.enter_context(closing(Federation(keys[2], gateway.clock)))
    scopes = "</shibmd:Scope><shibmd:Scope>".join(f"s{number}.example" for number in range(100))
    large = north.metadata.replace(north.scope, scopes)
    homes = [f"https://home{number}.example/idp" for number in range(500)]
    federation.publish(north, *(large.replace(north.entity_id, home) for home in homes))
    gateway.run("federation", "add", federation.url, "--cert", keys[2].certificate)
    gateway.run("portal", "set", "main", "--hub")
    for number in range(50):
        copy = f"SELECT 'urn:{number}', metadata, 0, '[]' FROM idps LIMIT 1"
        gateway.execute(f"INSERT INTO idps (entity_id, metadata, allow_sha1, scopes) {copy}")
        row = f"'p{number}', 'P', 'main', 'urn:{number}', '{{}}'"
        gateway.execute(f"INSERT INTO portals (slug, name, parent, idp, settings) VALUES ({row})")

    def cost(query, times):
        before = processor_seconds(gateway)
        for _ in range(times):
            page = Browser().open(f"{gateway.url}/saml/login{query}", allow_redirects=False)
            assert page.status == 303
        return processor_seconds(gateway) - before

    cost("?idp=north.example", 2)
    assert cost("?idp=north.example", 40) < 3 * cost("", 40) + 0.1

    north.scope = "moved.example"
    federation.publish(north)
    gateway.run("federation", "add", federation.url, "--cert", keys[2].certificate)
    assert told(gateway.open("/?idp=moved.example"))
    assert gateway.idp.requests[-1].all("//@ProviderID") == [north.entity_id]
