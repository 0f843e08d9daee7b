"""Approving home institutions, and choosing among them."""

from contextlib import closing
from datetime import UTC, datetime

import pytest
from lxml import etree

from harness.federation import Federation
from harness.guests import (
    DETAILS,
    EPPN,
    GUESTS,
    REGISTER,
    Guest,
    add_home,
    approve,
    await_listing,
    choices,
    find,
    hinted,
)
from harness.installation import PROJECT
from harness.people import SCOPE
from harness.saml import NAMESPACES, POST, SAML2
from harness.steps import assert_refused, visit
from harness.waiting import eventually

AGGREGATES = PROJECT.parent / "shared/real/aggregates"
HIDDEN = """<md:Extensions><mdattr:EntityAttributes>
<saml:Attribute Name="http://macedir.org/entity-category">
<saml:AttributeValue>http://refeds.org/category/hide-from-discovery</saml:AttributeValue>
</saml:Attribute></mdattr:EntityAttributes></md:Extensions><md:IDPSSODescriptor"""


@pytest.fixture
def federate(cleanup, keys):
    def publish(matric, *entities):
        federation = cleanup.enter_context(closing(Federation(keys[2], matric.clock)))
        federation.publish(*entities)
        trust = ["federation", "add", federation.url, "--cert", federation.key.certificate]
        matric.run(*trust, "--name", "academic")
        return federation

    return publish


def approved(matric):
    listing = matric.json("institution", "list")["institutions"]
    return {each["entity_id"]: each["scopes"] for each in listing}


def published_scopes(matric, path="/idp/metadata/guests"):
    metadata = matric.fetch_metadata(path)
    assert metadata.all("//shibmd:Scope[not(@regexp='false')]") == []
    return sorted(metadata.all("//md:IDPSSODescriptor//shibmd:Scope/text()"))


def like(home, name, scope):
    """The metadata of another institution, whose sign-on address is still that of `home`."""
    metadata = home.metadata.replace(home.entity_id, f"https://{scope}/idp")
    return metadata.replace(home.name, name).replace(home.scope, scope)


def test_the_search_ignores_accents_and_case_and_matches_domains(campus):
    for words in ["geneve", "GENÈVE", "universite gen", "geneve.example", "Gene\u0300ve"]:
        (found,) = choices(campus.open("/guest").search(q=words))
        assert campus.other_home.name in found
    page = campus.open("/guest").search(q="<b>nowhere</b>")
    assert (choices(page), page.select("//b")) == ([], [])
    assert "My institution is not listed" in page.text


def test_her_last_choice_comes_first(campus, browser):
    for home in [campus.other_home, campus.home]:
        with home.answering(failure="AuthnFailed"):
            browser.open(f"{campus.url}/guest").follow(home.name)
        assert home.name in choices(browser.open(f"{campus.url}/guest"))[0]


def test_only_the_guests_form_of_the_metadata_has_the_homes_scopes(campus):
    assert published_scopes(campus) == [SCOPE, "geneve.example", "university.example"]
    assert published_scopes(campus, "/idp/metadata") == [SCOPE]
    wider = campus.fetch_metadata("/idp/metadata/guests")
    assert wider.entity_id == campus.metadata.entity_id
    assert wider.certificates == campus.metadata.certificates


def test_a_home_with_no_scope_or_with_ours_is_not_approved(campus, wiki):
    before, home = approved(campus), campus.home
    scope = "<shibmd:Scope>new.example</shibmd:Scope>"
    new = like(home, "New College", "new.example")
    for metadata, cause in [
        (new.replace(scope, ""), "scope"),
        (new.replace(scope, f"{scope}<shibmd:Scope>{SCOPE.upper()}</shibmd:Scope>"), "own"),
        (new.replace(scope, '<shibmd:Scope regexp="true">.*</shibmd:Scope>'), "scope"),
        (wiki.metadata, "identity provider"),
    ]:
        assert cause in approve(campus, metadata, exits=1).stderr.lower()
    for unknown in ["urn:example:new", f"{campus.url}/nowhere"]:
        for command in ["add", "remove"]:
            assert unknown in campus.run("institution", command, unknown, exits=1).stderr
    assert "nowhere" in campus.run("institution", "add", "--federation=nowhere", exits=1).stderr
    assert approved(campus) == before


def test_the_operator_chooses_who_has_a_scope_and_removal_ends_sign_ons(install, keys, browser):
    matric = install(start=False)
    first = add_home(matric, keys[0], binding=POST)
    second = matric.new_idp(keys[1], name="Second College", scope=first.scope)
    matric.start()
    wiki = matric.add_partner(settings=GUESTS)
    marie = Guest(first).register(matric, browser)

    refusal = approve(matric, second.metadata, exits=1).stderr
    assert first.entity_id in refusal
    assert "institution assign" in refusal
    assert visit(browser, wiki).subject_id == marie.subject_id

    matric.run("institution", "assign", first.scope, second.entity_id)
    assert second.entity_id in str(matric.json("institution", "list")["warnings"])
    approve(matric, second.metadata)
    await_listing(matric, second.name)
    assert approved(matric)[second.entity_id] == [first.scope]
    assert browser.open(wiki.url).url.startswith(matric.url)
    namesake = Guest(second, **{EPPN: marie.eppn}).register(matric, hers := matric.browser())
    assert namesake.id != marie.id
    assert visit(hers, wiki).subject_id == namesake.subject_id

    matric.run("institution", "remove", second.entity_id)
    await_listing(matric, second.name, False)
    assert hers.open(wiki.url).url.startswith(matric.url)
    assert namesake.arrive(matric).asks_for("q")
    actions = {action for (action,) in matric.query("SELECT action FROM audit")}
    assert {f"institution.{verb}" for verb in ["add", "assign", "remove"]} <= actions


def test_a_federation_is_approved_singly_or_whole(install, keys, federate):
    matric = install()
    north, south, rival, ours, hidden = (
        matric.new_idp(keys[0], name=name, scope=scope)
        for name, scope in [
            ("North", "north.example"),
            ("South", "south.example"),
            ("Rival", "south.example"),
            ("Ours", SCOPE),
            ("Hidden", "hidden.example"),
        ]
    )
    unlisted = hidden.metadata.replace("<md:IDPSSODescriptor", HIDDEN)
    federate(matric, north, south, rival, ours, unlisted)
    assert approved(matric) == {}
    matric.run("institution", "add", north.entity_id)
    await_listing(matric, north.name)
    assert approved(matric) == {north.entity_id: [north.scope]}

    matric.run("institution", "add", "--federation", "academic")
    eventually(lambda: hidden.scope in published_scopes(matric), "the whole federation")
    assert published_scopes(matric) == [SCOPE, hidden.scope, north.scope]
    assert find(matric, hidden.name) == find(matric, ours.name) == []
    assert Guest(hidden).arrive(matric).path == REGISTER
    warnings = str(matric.json("institution", "list")["warnings"])
    assert south.scope in warnings
    assert ours.entity_id in warnings
    assert find(matric, rival.name) == []
    for home in [south, rival, ours]:
        assert Guest(home).arrive(matric).path != REGISTER

    matric.run("institution", "remove", hidden.entity_id)
    matric.run("institution", "assign", south.scope, south.entity_id)
    eventually(lambda: south.scope in published_scopes(matric), "the assignment")
    assert published_scopes(matric) == [SCOPE, north.scope, south.scope]
    assert Guest(south).arrive(matric).path == REGISTER
    assert Guest(rival).arrive(matric).path != REGISTER

    matric.run("institution", "remove", "--federation", "academic")
    assert list(approved(matric)) == [north.entity_id]


def test_a_home_cannot_take_an_approved_scope_by_changing_its_metadata(install, keys, federate):
    matric = install(start=False)
    home = add_home(matric, keys[0])
    member = matric.new_idp(keys[1], name="Member", scope="member.example")
    neighbour = like(member, "Neighbour", "neighbour.example")
    federation = federate(matric, member, neighbour)
    matric.run("institution", "add", member.entity_id)
    matric.run("institution", "add", "--federation", "academic")
    own = f"<shibmd:Scope>{member.scope}</shibmd:Scope>"
    more = [own.replace(member.scope, scope) for scope in [home.scope, "neighbour.example"]]
    federation.publish(member.metadata.replace(own, own + "".join(more)), neighbour)
    matric.run("federation", "refresh")
    matric.start()

    assert approved(matric)[member.entity_id] == [member.scope]
    assert_refused(Guest(member, **{EPPN: f"marie@{home.scope}"}).arrive(matric), matric)
    assert Guest(home).register(matric).arrive(matric).path == DETAILS


def test_discovery_among_five_thousand(install, keys, federate):
    matric = install(start=False)
    home = matric.new_idp(keys[0])
    federate(matric, *(like(home, f"Université {n:04}", f"u{n}.example") for n in range(5000)))
    matric.run("institution", "add", "--federation", "academic")
    matric.start()

    await_listing(matric, "universite")
    assert len(find(matric, "universite")) == 50
    assert len(matric.open("/guest").source) < 40_000
    (found,) = find(matric, "universite 4999")
    assert "Université 4999" in found
    assert find(matric, "u4999.example") == [found]
    link = matric.browser().open(hinted(matric, "u4999.example"), allow_redirects=False)
    assert link.headers["Location"].startswith(f"{home.origin}/sso?")
    assert len(published_scopes(matric)) == 5001


@pytest.mark.skipif(not AGGREGATES.exists(), reason=f"{AGGREGATES} is missing")
@pytest.mark.parametrize(
    ("name", "day", "options", "words"),
    [
        ("haka-2022", "2022-12-20", [], "jyvaskyla"),
        ("switch-aaitest-2014", "2014-02-06", ["--allow-sha1"], "zurich"),
    ],
)
def test_discovery_lists_the_idps_of_a_real_aggregate(install, name, day, options, words):
    """No link is followed: they lead to real institutions."""
    matric, file = install(movable_clock=True, start=False), AGGREGATES / f"{name}.xml"
    matric.clock.advance(
        days=(datetime.fromisoformat(day).replace(tzinfo=UTC) - datetime.now(UTC)).days
    )
    matric.run("federation", "add", file, "--cert", AGGREGATES / "signer.pem", *options)
    matric.run("institution", "add", "--federation", name)
    matric.start()

    speaks_saml2 = f"md:IDPSSODescriptor[contains(@protocolSupportEnumeration, '{SAML2}')]"
    in_file = etree.parse(file).xpath(f"//*[{speaks_saml2}]/@entityID", namespaces=NAMESPACES)
    homes = {home: scopes for home, scopes in approved(matric).items() if scopes}
    warnings = str(matric.json("institution", "list")["warnings"])
    assert [home for home in in_file if home not in homes and home not in warnings] == []
    assert len(homes) > 25
    await_listing(matric, words)
    assert len(choices(matric.open("/guest"))) == len(homes)
