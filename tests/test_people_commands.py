"""The `person`, `group` and `admin` commands, and what partners get after them."""

import base64
import hashlib
import secrets
from datetime import timedelta

from harness import NO_CONSENT, each_database
from harness.people import new_password
from harness.saml import LOW_ASSURANCE, SAML_NAMES
from harness.steps import assert_refused, can_sign_in, is_signed_in, sign_in, try_password, visit

MEDIUM, HIGH = (f"https://refeds.org/assurance/IAP/{level}" for level in ["medium", "high"])


def found(matric, *words):
    return [person["id"] for person in matric.json("person", "find", *words)]


def vet(matric, person, level, days, exits=0):
    until = f"{matric.clock.now() + timedelta(days=days):%Y-%m-%d}"
    options = ["--level", level, "--how", "passport seen in person", "--until", until]
    return matric.run("person", "vet", person.id, *options, exits=exits)


@each_database
def test_search_ignores_case_accents_and_order_and_knows_former_names(matric):
    tag = secrets.token_hex(4)
    zoe = matric.add_person(given_name="Zoë", surname=f"O'Łuk{tag}-Straße")
    other = matric.add_person(given_name="明", surname=f"Oluk{tag}")

    assert set(found(matric, f"OLUK{tag}")) == {zoe.id, other.id}
    for words in [f"strasse oluk{tag} zo", zoe.email.upper(), zoe.email[:-4], zoe.id.upper()]:
        assert found(matric, words) == [zoe.id]
    assert found(matric, f"明 oluk{tag}") == [other.id]
    for words in ["%", "_", "'", f"oluk{tag} mary"]:
        assert found(matric, words) == []
    matric.run("person", "set", zoe.id, "--surname", f"King{tag}", "--outside-id", f"n=N{tag}")
    for words in [f"king{tag}", f"zoe oluk{tag}", f"n{tag}"]:
        assert found(matric, words) == [zoe.id]


@each_database
def test_a_search_for_common_words_finds_those_who_have_them_all(install):
    matric = install(start=False)
    names = ["Maria,Jones", "James,Smith"] * 510 + ["Maria,Smith", "Smithers,Marian", "Zoe,Smith"]
    rows = "".join(f"a{number}@example.org,{name}\n" for number, name in enumerate(names))
    matric.run("person", "import", "-", stdin=f"email,given_name,surname\n{rows}")

    def mailboxes(words):
        return {each["email"].partition("@")[0] for each in matric.json("person", "find", words)}

    assert mailboxes("maria smith") == {"a1020", "a1021"}
    assert mailboxes("smith zoe") == {"a1022"}
    assert mailboxes("maria james") == mailboxes("maria smith jones") == set()


@each_database
def test_set_changes_what_is_named_and_refuses_what_someone_else_has(matric, ada):
    other, number = matric.add_person(), f"n=N{ada.id}"
    matric.run(
        "person", "set", ada.id, "--title=Dr", "--phone=+12025550143", "--outside-id", number
    )

    record = matric.json("person", "set", ada.id, "--phone=", "--given-name=")

    assert (record["title"], record["phone"], record["given_name"]) == ("Dr", None, None)
    for option, cause in {
        f"--email={ada.email.upper()}": "already has that address",
        f"--outside-id={number}": "someone else has",
        "--entitlements=library": "must be a URI",
        "--reason=": "give a reason",
    }.items():
        assert cause in matric.run("person", "set", other.id, option, exits=1).stderr
    matric.run("person", "set", other.id, "--outside-id", number.lower())


def test_a_new_address_ends_her_sessions_and_the_old_one_is_told(matric, partner, signed_in, ada):
    old, ada.email = ada.email, f"new.{ada.email}"
    matric.run("person", "set", old, "--email", ada.email)

    assert matric.mailbox.read(old).link is None
    assert not is_signed_in(signed_in, partner)
    assert can_sign_in(matric, ada)


def test_a_disabled_person_gets_no_assertion_in_a_live_session(matric, partner, signed_in, ada):
    assert matric.json("person", "disable", ada.email)["status"] == "disabled"
    assert not is_signed_in(signed_in.twin(), partner)
    assert not can_sign_in(matric, ada)
    assert "enable it first" in matric.run("person", "reset-password", ada.id, exits=1).stderr

    matric.run("person", "enable", ada.email)
    assert not is_signed_in(signed_in, partner)
    assert can_sign_in(matric, ada)


def test_unlock_ends_the_wait_after_wrong_passwords(matric, ada):
    for _ in range(10):
        try_password(matric, ada, "not her password")
    assert try_password(matric, ada).status == 429
    matric.run("person", "unlock", ada.email)
    assert can_sign_in(matric, ada)


def test_a_reset_withdraws_her_password_and_mails_a_link(matric, partner, signed_in, ada):
    matric.run("person", "reset-password", ada.id, "--reason", "she phoned")

    assert not is_signed_in(signed_in, partner)
    assert not can_sign_in(matric, ada)
    ada.password = new_password()
    matric.browser().open(matric.mailbox.read(ada.email).link).submit(password=ada.password)
    assert can_sign_in(matric, ada)
    assert ("she phoned",) in matric.query(f"SELECT reason FROM audit WHERE subject = '{ada.id}'")


@each_database
def test_a_merge_leaves_one_account_to_which_the_other_identifier_points(matric, ada):
    twin = matric.add_person()
    matric.run("person", "merge", ada.id, "--into", ada.email, exits=1)

    assert matric.json("person", "merge", twin.id, "--into", ada.id)["retired_ids"] == [twin.id]

    assert matric.json("person", "show", twin.id)["id"] == ada.id
    assert found(matric, twin.id) == [ada.id]
    assert "was merged" in matric.run("person", "delete", twin.id, exits=1).stderr
    assert (can_sign_in(matric, ada), can_sign_in(matric, twin)) == (True, False)


@each_database
def test_a_deletion_frees_her_address_but_not_her_identifier(matric, partner, signed_in, ada):
    matric.run("person", "delete", ada.email)

    matric.run("person", "show", ada.id, exits=1)
    assert found(matric, ada.email) == []
    assert not is_signed_in(signed_in, partner)
    assert not can_sign_in(matric, ada)
    assert matric.add_person(email=ada.email).id != ada.id


@each_database
def test_a_group_is_kept_released_and_required(matric, browser, ada):
    name = f"R&D, (a+b)* \\ {ada.id}"
    matric.run("group", "add", name)
    assert "has that name" in matric.run("group", "add", name.upper(), exits=1).stderr
    partner = matric.add_partner("Lab", "isMemberOf", f"{NO_CONSENT} --require-group '{name}'")
    matric.run("group", "add-owner", name, ada.email)
    matric.run("group", "add-member", name, ada.id, "nobody@example.org", exits=1)
    assert_refused(browser.open(partner.url).submit(**ada.credentials), matric)

    matric.run("group", "add-member", name.lower(), ada.id, ada.email)
    assert visit(browser, partner).attributes["isMemberOf"] == [name]
    group = matric.json("group", "show", name)
    assert (group["owners"], group["members"]) == ([ada.id], [ada.id])

    matric.run("group", "remove-member", name, ada.id)
    assert_refused(browser.open(partner.url), matric)
    matric.run("group", "add-member", name, ada.id)
    matric.run("group", "set", name, "--name", ada.id)
    assert matric.json("person", "show", ada.id)["groups"] == [ada.id]
    assert_refused(browser.open(partner.url), matric)
    matric.run("group", "remove", ada.id)
    assert matric.json("person", "show", ada.id)["groups"] == []
    assert ada.id not in [group["name"] for group in matric.json("group", "list")]


def test_admin_add_makes_an_administrator_and_recovers_a_lost_one(matric, ada):
    email = f"grace.{ada.id}@example.org"
    assert "--surname" in matric.run("admin", "add", email, exits=1).stderr
    grace = matric.json("admin", "add", email, "--surname", "Hopper")
    assert (grace["role"], grace["has_password"]) == ("administrator", False)
    assert matric.mailbox.read(email).link or matric.mailbox.read(email).link

    matric.run("person", "disable", ada.id)
    matric.run("admin", "add", ada.email, "--role", "help-desk")
    assert can_sign_in(matric, ada)
    assert not matric.json("admin", "add", ada.id, "--role=auditor", "--reset")["has_password"]

    matric.run("admin", "remove", email)
    roles = {person["id"]: person["role"] for person in matric.json("admin", "list")}
    assert (roles.get(ada.id), roles.get(grace["id"])) == ("auditor", None)


def test_a_partner_can_get_every_attribute(matric, browser, ada):
    details = ["--phone=+1 202 555 0143", "--mobile=0044 7700 900123", "--title=R&D <lead>"]
    details += ["--affiliations=alum,student", "--entitlements=urn:example:a"]
    matric.run("person", "set", ada.id, *details, "--outside-id", f"College/Number=Nx{ada.id}")
    matric.run("group", "add", ada.id)
    matric.run("group", "add-member", ada.id, ada.id)
    release = ",".join(SAML_NAMES.keys() - {"pairwise-id"})
    partner = matric.add_partner("All", release, f"{NO_CONSENT} --outside college/number=Number")

    attributes = sign_in(browser, partner, ada).attributes

    affiliations = {"student", "member", "alum"}
    assert set(attributes.pop("eduPersonAssurance")) >= LOW_ASSURANCE
    assert {name: set(values) for name, values in attributes.items()} == {
        "subject-id": {ada.subject_id},
        "eduPersonPrincipalName": {ada.subject_id},
        "eduPersonUniqueId": {ada.subject_id},
        "eduPersonAffiliation": affiliations,
        "eduPersonPrimaryAffiliation": {"student"},
        "eduPersonScopedAffiliation": {f"{each}@example.org" for each in affiliations},
        "eduPersonEntitlement": {"urn:example:a"},
        "isMemberOf": {ada.id},
        "schacHomeOrganization": {"example.org"},
        "mail": {ada.email},
        "givenName": {"Ada"},
        "sn": {"Lovelace"},
        "cn": {"Ada Lovelace"},
        "displayName": {"Ada Lovelace"},
        "uid": {ada.id},
        "telephoneNumber": {"+12025550143"},
        "mobile": {"+447700900123"},
        "title": {"R&D <lead>"},
        "Number": {f"Nx{ada.id}"},
    }


def test_a_persistent_id_is_computed_from_an_outside_identifier(blank):
    matric, salt = blank(), "a salt from the old IdP"
    (file := matric.folder / "salt").write_text(salt)
    file.chmod(0o600)
    matric.init(idp={"salt_file": file, "salt_source": "outside:old-uid"})
    matric.start()
    ada, partner = matric.add_person(), matric.add_partner(name_id_formats=["persistent"])
    without = sign_in(matric.browser(), partner, ada).name_id[1]

    matric.run("person", "set", ada.id, "--outside-id", "old-uid=ALove1")

    digest = hashlib.sha1(f"{partner.entity_id}!ALove1!{salt}".encode()).digest()
    computed = sign_in(matric.browser(), partner, ada).name_id[1]
    assert computed == base64.b64encode(digest).decode() != without


def test_a_vetting_admits_her_until_it_expires_or_her_name_changes(install, browser):
    matric = install(movable_clock=True)
    ada, partner = matric.add_person(), matric.add_partner(settings="--require-assurance medium")
    assert_refused(browser.open(partner.url).submit(**ada.credentials), matric)
    assert "ended already" in vet(matric, ada, "high", -2, exits=1).stderr
    assert "medium or high" in vet(matric, ada, "low", 1, exits=1).stderr

    vet(matric, ada, "high", 1)
    vet(matric, ada, "medium", 5)
    assert visit(browser, partner).assurance >= LOW_ASSURANCE | {MEDIUM, HIGH}
    matric.clock.advance(days=3)
    assert sign_in(matric.browser(), partner, ada).assurance & {MEDIUM, HIGH} == {MEDIUM}
    matric.clock.advance(days=4)
    assert_refused(browser.open(partner.url).submit(**ada.credentials), matric)

    vet(matric, ada, "medium", 5)
    matric.run("person", "set", ada.id, "--title", "Countess")
    assert MEDIUM in visit(browser, partner).assurance
    matric.run("person", "set", ada.id, "--surname", "King")
    assert_refused(browser.open(partner.url), matric)
