"""Two nodes behind HAProxy are one service."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from harness import on_postgres
from harness.cluster import Cluster
from harness.factors import add_enrolled_person
from harness.people import Person, new_password
from harness.steps import can_sign_in, is_signed_in, sign_in, try_password
from harness.waiting import eventually

GUESSER = "127.0.0.7"


@pytest.fixture(scope="module")
def cluster():
    with closing(Cluster()) as cluster:
        cluster.init()
        cluster.start()
        cluster.partner = cluster.add_partner()
        standby = cluster.browser_at(cluster.nodes[1])
        eventually(lambda: standby.open(cluster.partner.url).status == 200, "the partner")
        yield cluster


def test_the_active_node_is_killed_in_the_middle_of_a_sign_in(cluster, cleanup):
    (active, standby), partner = cluster.nodes, cluster.partner
    ada, grace, newcomer = cluster.add_person(), cluster.add_person(), Person()
    signed_in = cluster.browser()
    sign_in(signed_in, partner, grace)
    form = cluster.browser().open(partner.request(relay_state="/grades"))
    registration = cluster.open("/register").submit(**newcomer.details)
    code = cluster.mailbox.read(newcomer.email).code
    assert cluster.node_of(form) is cluster.node_of(registration) is active

    assert active.stop(signal.SIGKILL) == -signal.SIGKILL
    cleanup.callback(cluster.revive, active)
    eventually(lambda: cluster.node_of(cluster.open("/readyz")) is standby, "the failover")

    assert partner.received(form.submit(**ada.credentials)).subject_id == ada.subject_id
    assert partner.arrivals[-1][1]["RelayState"] == "/grades"
    assert is_signed_in(signed_in, partner)
    assert registration.submit(code=code).status == 200
    assert can_sign_in(cluster, newcomer)


def test_a_sign_out_at_one_node_holds_at_the_other(cluster):
    first, second = cluster.nodes
    here, there = cluster.browser_at(first), cluster.browser_at(second)
    sign_in(here, cluster.partner, cluster.add_person())

    def with_her_cookies():
        for cookie in stolen:
            there.http.cookies.set_cookie(cookie)
        return there

    stolen = [cookie for cookie in here.http.cookies if "matric" in cookie.name]
    page = with_her_cookies().open(f"{cluster.url}/account")
    assert (page.path, cluster.node_of(page)) == ("/account", second)

    here.open(f"{cluster.url}/idp/profile/Logout")

    eventually(lambda: not is_signed_in(with_her_cookies(), cluster.partner), "the sign-out")


def test_guesses_count_across_nodes(cluster):
    ada = cluster.add_person()

    def guess(node, password):
        page = try_password(cluster, ada, password, cluster.browser_at(node, address=GUESSER))
        assert cluster.node_of(page) is node
        return page.status

    for node in cluster.nodes * 5:
        guess(node, new_password())

    assert [guess(node, ada.password) for node in cluster.nodes] == [429, 429]
    assert can_sign_in(cluster, ada)


def test_each_mail_goes_out_once(cluster):
    people = [Person() for _ in range(12)]

    def ask(node, person):
        return cluster.browser_at(node).open(f"{cluster.url}/register").submit(**person.details)

    with ThreadPoolExecutor(4) as pool:
        assert {page.status for page in pool.map(ask, cluster.nodes * 6, people)} == {200}

    eventually(lambda: not cluster.query("SELECT 1 FROM jobs WHERE kind = 'mail'"), "the mail")
    assert [len(cluster.mailbox.unread(person.email)) for person in people] == [1] * 12


@on_postgres
def test_two_that_find_the_tables_missing_migrate_in_turn(install):
    matric = install(start=False)
    versions = "SELECT * FROM schema_versions ORDER BY component"
    expected = matric.query(versions)
    matric.query(
        "SET client_min_messages = error; DROP SCHEMA public CASCADE; CREATE SCHEMA public"
    )

    with ThreadPoolExecutor() as pool:
        # Neither can finish before the other has begun.
        with matric.postgres.uncommitted("CREATE TABLE people ()"):
            both = [pool.submit(matric.run, "partner", "list") for _ in range(2)]
            eventually(lambda: matric.postgres.waiting_for_locks() >= 2, "both to begin")
        assert ["exists" in each.result().stderr for each in both] == [False, False]

    assert matric.query(versions) == expected


@on_postgres
def test_a_node_steps_aside_once_a_newer_one_has_migrated(install):
    matric, ada = install(), Person()
    form = matric.open("/register")

    matric.query("UPDATE schema_versions SET version = version + 1")

    assert form.submit(**ada.details).status == 503
    assert not matric.query("SELECT 1 FROM registrations")
    assert "newer" in matric.run("group", "add", "choir", exits=1).stderr
    eventually(lambda: not matric.is_ready(), "the node to step aside")
    assert "newer" in matric.open("/readyz").text


def test_a_code_works_once_on_whichever_node(cluster):
    ada = add_enrolled_person(cluster)
    for code in [ada.app.fresh_code(), ada.recovery_codes[0]]:
        browsers = [cluster.browser_at(node) for node in cluster.nodes * 2]
        forms = [try_password(cluster, ada, browser=browser) for browser in browsers]

        with ThreadPoolExecutor(len(forms)) as pool:
            sent = [pool.submit(form.submit, code=code) for form in forms]

        pages = [each.result() for each in sent]
        assert [cluster.node_of(page) for page in pages] == cluster.nodes * 2
        assert sorted(page.status for page in pages) == [200, 422, 422, 422]
