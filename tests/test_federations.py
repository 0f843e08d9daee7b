"""Partners that come from a federation's aggregate or from its query service."""

from contextlib import closing

import pytest

from harness import each_database
from harness.application import Application
from harness.federation import Federation
from harness.steps import sign_in
from harness.waiting import eventually


@pytest.fixture
def federate(cleanup, keys):
    return lambda matric: cleanup.enter_context(closing(Federation(keys[0], matric.clock)))


@pytest.fixture
def federation(matric, federate):
    """For the shared installation, which trusts no federation afterwards."""
    yield federate(matric)
    for known in matric.json("federation", "list"):
        matric.run("federation", "remove", known["name"])


def add(matric, federation, *options, source=None, exits=0):
    command = ["federation", "add", source or federation.url, "--cert", federation.key.certificate]
    return matric.run(*command, "--name", "campus", *options, exits=exits)


def status(matric):
    (only,) = matric.json("federation", "list")
    return only


def is_trusted(matric, partner):
    page = matric.browser().open(partner.url)
    assert page.status < 500
    return page.status == 200


def await_trust(matric, partner, trusted=True):
    eventually(lambda: is_trusted(matric, partner) == trusted, f"trust in {partner.name} to change")


def warnings(matric):
    findings = matric.json("check")["findings"]
    return str([f for f in findings if (f["check"], f["status"]) == ("federations", "warning")])


@each_database
def test_a_shared_identifier_goes_out_only_by_a_rule(matric, federation, ada):
    partner = matric.new_partner()
    federation.publish(partner)
    add(matric, federation)
    await_trust(matric, partner)
    browser = matric.browser()
    assert "subject-id" not in sign_in(browser, partner, ada).attributes
    assert ada.id.lower() not in str(partner.received(browser.open(partner.url)).attributes).lower()

    matric.run("federation", "set", "campus", "--release", "subject-id")
    eventually(lambda: "subject-id" in partner.received(browser.open(partner.url)).attributes, "it")

    matric.run("federation", "remove", "campus")
    await_trust(matric, partner, False)
    actions = matric.query("SELECT action FROM audit WHERE subject = 'campus' ORDER BY id")
    assert [action for (action,) in actions][-3:] == [
        f"federation.{verb}" for verb in ["add", "set", "remove"]
    ]


def test_a_direct_partner_wins(matric, federation, ada):
    partner, marker = matric.add_partner(), matric.new_partner("Marker")
    federation.publish(partner.metadata.replace("/acs/0", "/acs/7"), marker)
    add(matric, federation)
    await_trust(matric, marker)
    assert sign_in(matric.browser(), partner, ada).subject_id == ada.subject_id
    assert partner.arrivals[-1][0].endswith("/acs/0")


def test_metadata_that_cannot_be_trusted_is_not_added(matric, federation, keys):
    partner = matric.new_partner()
    for options, cause in [
        ({"key": keys[1]}, "not made with this certificate"),
        ({"days": None}, "no validUntil"),
        ({"days": -1}, "expired at"),
        ({"days": 500}, "--max-validity-days"),
    ]:
        federation.publish(partner, **options)
        assert cause in add(matric, federation, exits=1).stderr
    assert matric.json("federation", "list") == []
    assert not list(matric.data.glob("state/federations/*/*.xml"))
    add(matric, federation, "--max-validity-days", 600)


def test_no_bad_download_replaces_the_last_good_copy(matric, federation, keys):
    first, second = matric.new_partner("First"), matric.new_partner("Second")
    federation.publish(first)
    add(matric, federation)
    good = federation.aggregate(second, days=8)
    for download, cause in [
        (503, "503"),
        (b"<html>Maintenance</html>", "not SAML metadata"),
        (good[:-40], "not well-formed"),
        (good.replace(b"Second", b"Secont"), "changed after"),
        (federation.aggregate(second, days=8, key=keys[1]), "not made with"),
        (federation.aggregate(second, days=6), "older"),
    ]:
        federation.files["/aggregate.xml"] = download
        assert cause in matric.run("federation", "refresh", exits=1).stderr
    await_trust(matric, first)
    assert not is_trusted(matric, second)
    assert "older" in warnings(matric)

    federation.files["/aggregate.xml"] = good
    matric.run("federation", "refresh", "campus")
    await_trust(matric, second)
    assert not is_trusted(matric, first)
    assert status(matric)["last_error"] is None


def test_the_time_of_publication_tells_which_is_older(matric, federation):
    def publish(day, days):
        info = '<PublicationInfo xmlns="urn:oasis:names:tc:SAML:metadata:rpi" '
        info += f'creationInstant="2020-01-0{day}T00:00:00Z"/>'
        federation.publish(f"<Extensions>{info}</Extensions>", days=days)

    publish(2, days=14)
    add(matric, federation)
    publish(3, days=7)
    matric.run("federation", "refresh")
    publish(1, days=21)
    assert "older" in matric.run("federation", "refresh", exits=1).stderr


def test_a_file_is_read_again_when_it_changes_and_broken_entities_are_named(matric, federation):
    first, second = matric.new_partner("First"), matric.new_partner("Second")
    file = matric.folder / "aggregate.xml"
    broken = second.metadata.replace("entityID", 'validUntil="soon" entityID')
    file.write_bytes(federation.aggregate(broken, first))
    assert second.entity_id in add(matric, federation, source=file.name).stdout
    await_trust(matric, first)
    assert not is_trusted(matric, second)

    file.write_bytes(federation.aggregate(first, second))
    await_trust(matric, second)


def test_a_new_key_is_tried_before_it_is_pinned(matric, federation, keys):
    partner = matric.new_partner()
    federation.publish()
    add(matric, federation)
    change = ["federation", "set", "campus", "--cert", keys[1].certificate]
    matric.run(*change, exits=1)
    matric.run("federation", "refresh")
    federation.publish(partner, key=keys[1])
    matric.run(*change)
    await_trust(matric, partner)


def test_an_aggregate_is_refreshed_kept_over_a_restart_and_dropped_at_its_end(install, federate):
    matric = install(movable_clock=True)
    federation = federate(matric)
    first, second = matric.new_partner("First"), matric.new_partner("Second")
    federation.publish(first)
    add(matric, federation)
    eventually(lambda: ("/aggregate.xml", 304) in federation.answered, "a conditional request")

    federation.answering.clear()
    federation.publish(first, second)
    matric.clock.advance(minutes=61)
    assert all(is_trusted(matric, first) for _ in range(20))
    federation.answering.set()
    await_trust(matric, second)

    matric.stop()
    federation.files["/aggregate.xml"] = 503
    matric.start()
    assert is_trusted(matric, second)
    matric.clock.advance(days=6)
    assert is_trusted(matric, second)
    assert "expires at" in warnings(matric)
    matric.clock.advance(days=1)
    assert not is_trusted(matric, second)
    matric.restart()
    assert not is_trusted(matric, second)
    assert "expired at" in warnings(matric)


@pytest.mark.parametrize("database", ["postgresql"])
def test_a_federation_serves_after_a_restart_with_no_database(install, federate):
    matric = install()
    federation, partner = federate(matric), matric.new_partner()
    federation.publish(partner)
    add(matric, federation)
    await_trust(matric, partner)
    with matric.postgres.unreachable():
        matric.restart()
        assert is_trusted(matric, partner)


def test_a_query_service_must_sign_for_the_entity_that_was_asked_for(matric, federation, keys, ada):
    good, unknown, *bad = [matric.new_partner(f"Partner {number}") for number in range(6)]
    federation.answer_for(good)
    federation.answer_for(bad[0], bad[0].metadata.encode())
    federation.answer_for(bad[1], federation.sign(bad[1].metadata, key=keys[1]))
    federation.answer_for(bad[2], federation.sign(bad[2].metadata, days=None))
    federation.answer_for(bad[3], federation.sign(unknown.metadata))
    add(matric, federation, "--mdq", source=federation.origin)
    await_trust(matric, good)
    for _ in range(2):
        assert not any(is_trusted(matric, partner) for partner in [unknown, *bad])
        assert "subject-id" not in sign_in(matric.browser(), good, ada).attributes
    assert len(federation.answered) == 6
    assert "did not answer with exactly" in matric.log
    assert status(matric)["service_providers"] == 1


def test_a_query_services_answer_lasts_until_it_is_withdrawn_or_expires(install, federate):
    matric = install(movable_clock=True)
    federation = federate(matric)
    kept, withdrawn = matric.new_partner("Kept"), matric.new_partner("Withdrawn")
    federation.answer_for(kept)
    federation.answer_for(withdrawn)
    add(matric, federation, "--mdq", source=federation.origin)
    await_trust(matric, withdrawn)
    assert is_trusted(matric, kept)

    federation.answer_for(withdrawn, 404)
    federation.answer_for(kept, 503)
    matric.clock.advance(minutes=61)
    await_trust(matric, withdrawn, False)
    matric.restart()
    assert not is_trusted(matric, withdrawn)
    assert is_trusted(matric, kept)
    eventually(lambda: "503" in (status(matric)["last_error"] or ""), "the failure to be noted")
    assert is_trusted(matric, kept)
    matric.clock.advance(days=7)
    assert not is_trusted(matric, kept)


def test_a_partner_that_was_added_by_url_follows_its_metadata(install, federate):
    matric = install(movable_clock=True)
    site, partner, other = (
        federate(matric),
        matric.new_partner("Before"),
        matric.new_partner("Other"),
    )

    def names():
        return [known["name"] for known in matric.json("partner", "list")]

    def serve(metadata):
        site.files["/sp.xml"] = metadata.encode()
        matric.clock.advance(minutes=61)

    serve(partner.metadata)
    matric.run("partner", "add", f"{site.origin}/sp.xml")
    await_trust(matric, partner)
    serve(partner.metadata.replace("Before", "After"))
    eventually(lambda: names() == ["After"], "the new metadata")

    serve(other.metadata)
    eventually(lambda: "now describes" in matric.log, "the refusal")
    assert names() == ["After"]
    assert is_trusted(matric, partner)


def test_an_https_source_needs_a_trusted_certificate_and_may_answer_by_date(
    install, federate, keys, cleanup
):
    matric, dates = install(movable_clock=True), []
    federation, partner = federate(matric), matric.new_partner("Library")
    aggregate, published = federation.aggregate(partner), "Mon, 05 Jan 2026 10:00:00 GMT"

    def answer(request):
        dates.append(request.headers["If-Modified-Since"])
        body, code = (b"", 304) if dates[-1] == published else (aggregate, 200)
        request.answer(body, status=code, headers=[("Last-Modified", published)])

    site = cleanup.enter_context(closing(Application(keys[1])))
    site.pages["/aggregate.xml"] = answer
    source = f"{site.origin}/aggregate.xml"
    assert "certificate" in add(matric, federation, source=source, exits=1).stderr
    assert dates == []

    matric.stop()
    matric.environment["SSL_CERT_FILE"] = str(keys[1].certificate)
    add(matric, federation, source=source)
    matric.start()
    await_trust(matric, partner)
    matric.clock.advance(days=1)
    eventually(lambda: published in dates, "a conditional request")
    assert is_trusted(matric, partner)
