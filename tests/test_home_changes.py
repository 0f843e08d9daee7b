"""Updating, replacing and removing guests' homes, by command and in the console."""

import os
import subprocess
from datetime import timedelta

from harness import each_database
from harness.console import Colleague
from harness.guests import DETAILS, REGISTER, Guest, add_home, approve, await_listing
from harness.installation import PROGRAM
from harness.uploads import upload
from harness.waiting import eventually


def is_in(matric, browser):
    return browser.open(f"{matric.url}/account", allow_redirects=False).status == 200


def registered(matric, home):
    """The browser of a new guest from this home."""
    await_listing(matric, home.name)
    Guest(home).register(matric, browser := matric.browser())
    assert is_in(matric, browser)
    return browser


def ending(matric, metadata, days):
    end = matric.clock.now() + timedelta(days=days)
    return metadata.replace("entityID=", f'validUntil="{end:%Y-%m-%dT%H:%M:%SZ}" entityID=')


def approve_at_a_terminal(matric, metadata):
    (file := matric.folder / "home.xml").write_text(metadata)
    ends = os.openpty()
    try:
        command = [PROGRAM, "institution", "add", file]
        return subprocess.run(
            command,
            stdin=ends[1],
            capture_output=True,
            text=True,
            env=matric.environment,
            check=False,
        )
    finally:
        for end in ends:
            os.close(end)


def test_a_script_still_rolls_a_key_over_and_is_warned(install, keys):
    matric = install()
    home = add_home(matric, keys[0])
    browser = registered(matric, home)
    home.key = keys[1]

    assert "has a new key" in approve(matric, home.metadata).stderr

    assert Guest(home).arrive(matric).path == REGISTER
    assert is_in(matric, browser)


def test_a_new_key_needs_replace_and_signs_the_guests_out(install, keys):
    matric = install()
    home = add_home(matric, keys[0])
    browser = registered(matric, home)
    approve(matric, home.metadata.replace(home.name, f"The {home.name}"))
    assert is_in(matric, browser)

    moved = home.metadata.replace(f"{home.origin}/sso", "http://localhost:1/sso")
    assert "endpoints" in approve(matric, moved, exits=1).stderr
    home.key = keys[1]
    assert "--replace" in approve_at_a_terminal(matric, home.metadata).stderr
    assert Guest(home).arrive(matric).status == 400

    approve(matric, home.metadata, "--replace")
    assert Guest(home).arrive(matric).path == REGISTER
    assert not is_in(matric, browser)


@each_database
def test_every_kind_of_removal_signs_the_guests_out(install, keys):
    matric = install()
    names = ["direct", "single", "dropped", "member"]
    direct, single, dropped, member = homes = [
        matric.new_idp(keys[0], name=name, scope=f"{name}.example") for name in names
    ]
    federation = matric.new_federation(keys[1], single, dropped, member)
    matric.trust_federation(federation, "national")
    approve(matric, direct.metadata)
    matric.run("institution", "add", single.entity_id)
    matric.run("institution", "add", "--federation=national")
    browsers = {home.name: registered(matric, home) for home in homes}

    def await_only(*left):
        def signed_in():
            return tuple(name for name, browser in browsers.items() if is_in(matric, browser))

        eventually(lambda: signed_in() == left, f"only {left} to be signed in")

    federation.publish(single, member)
    matric.run("federation", "refresh")
    await_only("direct", "single", "member")
    matric.run("institution", "remove", "--federation=national")
    await_only("direct", "single")
    matric.run("federation", "remove", "national")
    await_only("direct")
    matric.run("institution", "remove", direct.entity_id)
    await_only()


def test_a_home_that_was_added_by_url_follows_it_but_stays_itself(install, keys):
    matric = install(movable_clock=True)
    home, site = matric.new_idp(keys[0]), matric.new_federation(keys[2])
    url, scope = f"{site.origin}/idp.xml", f"<shibmd:Scope>{home.scope}</shibmd:Scope>"

    def serve(metadata):
        site.files["/idp.xml"] = metadata.encode()
        matric.clock.advance(minutes=61)

    site.files["/idp.xml"] = home.metadata.encode()
    assert matric.json("institution", "add", url)["url"] == url
    home.key, home.name = keys[1], "Renamed"
    serve(home.metadata)
    await_listing(matric, "Renamed")
    guest = Guest(home).register(matric)

    before = matric.json("institution", "list")
    for old, new, cause in [
        (home.entity_id, "urn:example:other", "now describes"),
        (f"{home.origin}/sso", "http://localhost:1/sso", "exists already"),
        (scope, scope + scope.replace(home.scope, "more.example"), "further scope"),
    ]:
        serve(home.metadata.replace(old, new).replace("Renamed", "Changed"))
        eventually(lambda cause=cause: cause in matric.log, "the refusal")
        assert matric.json("institution", "list") == before
    assert guest.arrive(matric).path == DETAILS


def test_a_home_that_was_added_by_url_keeps_that_source(install, keys):
    matric = install(start=False)
    home, site = matric.new_idp(keys[0]), matric.new_federation(keys[2])
    url = f"{site.origin}/idp.xml"
    metadata = home.metadata.replace(home.entity_id, url)
    site.files["/idp.xml"] = metadata.encode()
    matric.run("institution", "add", url)

    assert "its source" in approve(matric, metadata, exits=1).stderr
    matric.trust_federation(matric.new_federation(keys[1], metadata), "bookshops")
    assert matric.json("institution", "add", url, "--replace")["url"] == url


def test_check_warns_before_metadata_expires_and_its_scope_stays_taken(install, keys):
    matric = install(movable_clock=True, start=False)
    home, partner = matric.new_idp(keys[0]), matric.folder / "partner.xml"
    approve(matric, ending(matric, home.metadata, days=20))
    partner.write_text(
        ending(
            matric,
            home.metadata.replace("IDPSSO", "SPSSO")
            .replace("SingleSignOnService", "AssertionConsumerService")
            .replace("HTTP-Redirect", "HTTP-POST"),
            days=20,
        )
    )
    matric.run("partner", "add", partner)
    assert matric.findings("institutions", "warning") == ""

    for days, words in [(7, "expires at"), (14, "expired")]:
        matric.clock.advance(days=days)
        for check in ["institutions", "partners"]:
            found = matric.findings(check, "warning")
            assert found.startswith(home.entity_id)
            assert words in found
    rival = matric.new_idp(keys[1], name="Rival", scope=home.scope)
    assert "institution assign" in approve(matric, rival.metadata, exits=1).stderr


def test_the_console_approves_replaces_and_removes(install, keys, chromium):
    matric = install()
    home, listed, member = (
        matric.new_idp(keys[0], name=name, scope=f"{scope}.example")
        for name, scope in [("<b>One</b>", "one"), ("Two", "two"), ("Three", "three")]
    )
    matric.trust_federation(matric.new_federation(keys[2], listed, member), "national")
    admin = Colleague(matric, "administrator")

    def add(way, file=None, **typed):
        return upload(admin.open(f"/admin/institutions/add?by={way}"), file, **typed)

    assert "No institution is approved" in admin.open("/admin/institutions").text
    for way, field in [("url", "url"), ("listed", "home"), ("federation", "federation")]:
        assert list(add(way, **{field: "/etc/hostname"}).errors) == [field]
    page = add("url", url=home.metadata_url)
    assert home.name in page.text
    assert Guest(home).arrive(matric).path == REGISTER
    assert "Hub" in add("listed", home=listed.entity_id, hub=True).text
    assert "2 institutions come from it" in add("federation", federation="national").text

    home.key = keys[1]
    question = add("metadata", ending(matric, home.metadata, days=3).encode())
    assert question.select("//h2/text()") == [
        "Source of the metadata",
        "Certificates, by SHA-256 fingerprint",
    ]
    assert Guest(home).arrive(matric).status == 400
    assert "Expires soon" in upload(question).text
    assert "Expires soon" in admin.open("/admin").text
    assert Guest(home).arrive(matric).path == REGISTER

    tab = Colleague(matric, "administrator", chromium()).open("/admin/institutions")
    assert tab.barriers() == []
    assert tab.go(f"{matric.url}/admin/institutions/add?by=metadata").barriers() == []
    home.key = keys[0]
    assert "Replace this institution?" in tab.submit(metadata=home.metadata).text
    assert tab.barriers() == []

    page = admin.open("/admin/institutions")
    for _ in range(3):
        page = page.follow("Withdraw the approval").submit()
    assert "No institution is approved" in page.text
    assert admin.open("/admin/institutions/remove?id=urn:no").status == 404
