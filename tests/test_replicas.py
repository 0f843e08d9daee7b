"""Several slapds, of which some lag or die."""

from contextlib import nullcontext

import pytest

from harness import on_postgres
from harness.metrics import metrics
from harness.people import new_password
from harness.steps import can_sign_in, is_signed_in, register, reset_link, sign_in, try_password
from harness.waiting import eventually


@pytest.fixture
def replicated(install):
    """Three slapds. Matric pushes to the first, and reads the last. All three have `matric.ada`."""
    matric = install(start=False)
    matric.replicas = [matric.add_slapd() for _ in range(3)]
    urls = [replica.url for replica in matric.replicas]
    matric.configure(directory={"urls": urls, "local_url": urls[-1]})
    matric.run("directory", "check", "--repair")
    matric.ada = matric.add_person()
    replicate(matric)
    matric.start()
    return matric


def replicate(matric):
    for replica in matric.replicas[1:]:
        replica.catch_up_with(matric.replicas[0])


def change_password(matric, person):
    """Returns the old one."""
    browser, old, person.password = matric.browser(), person.password, new_password()
    page = browser.open(reset_link(matric, person)).submit(password=person.password)
    assert page.status == 200
    return old


@on_postgres
@pytest.mark.parametrize("has_database", [True, False])
def test_a_replica_that_lags_is_passed_over(replicated, has_database):
    matric, ada, local = replicated, replicated.ada, replicated.replicas[-1]
    partner, dismissed = matric.add_partner(), matric.add_person()
    replicate(matric)
    stale, current = local.entry(ada), matric.browser()

    old = change_password(matric, ada)
    sign_in(current, partner, ada)
    newcomer, her_browser = register(matric), matric.browser()
    sign_in(her_browser, partner, newcomer)
    matric.run("person", "disable", dismissed.id)
    assert (local.entry(ada), local.entry(newcomer)) == (stale, {})

    with nullcontext() if has_database else matric.postgres.unreachable():
        assert can_sign_in(matric, newcomer)
        assert is_signed_in(her_browser, partner)
        assert try_password(matric, ada, old).status == 422
        assert can_sign_in(matric, ada)
        assert is_signed_in(current, partner)
        assert not can_sign_in(matric, dismissed)


def test_sign_in_goes_on_while_the_local_replica_hangs(replicated):
    with replicated.replicas[-1].frozen():
        assert can_sign_in(replicated, replicated.ada)
        eventually(replicated.is_ready, "readiness")


def test_what_only_a_dead_slapd_had_is_pushed_to_the_next(replicated):
    matric, ada, (first, second, _) = replicated, replicated.ada, replicated.replicas
    partner, leaver = matric.add_partner(), matric.add_person()
    # A replica that Matric has seen restart would not be the next to take pushes.
    matric.stop()
    replicate(matric)
    matric.start()
    old, newcomer = change_password(matric, ada), register(matric)
    matric.run("group", "add", "choir")
    matric.run("person", "delete", leaver.id)
    browser = matric.browser()
    sign_in(browser, partner, ada)
    eventually(lambda: "choir" in first.groups() and not first.entry(leaver), "the pushes")
    newest = first.entry(ada)["userPassword"]

    first.kill()

    # She may have to wait, but is neither signed out nor told that she is wrong.
    assert not browser.open(partner.url).asks_for("password")
    assert not can_sign_in(matric, ada, old)
    assert not can_sign_in(matric, leaver)
    assert try_password(matric, ada).status in (200, 503)
    eventually(lambda: second.entry(ada)["userPassword"] == newest, "her password")
    eventually(lambda: second.entry(newcomer), "the new account")
    eventually(lambda: "choir" in second.groups(), "the group")
    eventually(lambda: not second.entry(leaver), "the deletion")
    assert can_sign_in(matric, ada)
    assert can_sign_in(matric, newcomer)
    assert is_signed_in(browser, partner)
    wanted = {f'matric_directory_up{{server="{first.url}"}}': 0}
    wanted[f'matric_directory_takes_pushes{{server="{second.url}"}}'] = 1
    eventually(lambda: metrics(matric).items() >= wanted.items(), "the metrics to say so")


@on_postgres
def test_a_node_needs_the_database_or_a_majority_of_the_directories(replicated):
    matric, ada, (first, second, local) = replicated, replicated.ada, replicated.replicas

    with matric.postgres.unreachable():
        eventually(lambda: metrics(matric)["matric_database_up"] == 0, "the outage")
        first.kill()
        assert can_sign_in(matric, ada)
        assert matric.is_ready()
        second.kill()
        eventually(lambda: not matric.is_ready(), "the node to step aside")
        refusal = try_password(matric, ada)
        assert (refusal.path, refusal.status) == ("/login", 503)

    eventually(matric.is_ready, "the database to vouch for the last directory")
    assert can_sign_in(matric, ada)
    local.kill()
    eventually(lambda: not matric.is_ready(), "the node to step aside")


def test_each_replica_can_be_checked_and_repaired(replicated):
    matric, (first, second, third) = replicated, replicated.replicas
    grace = matric.add_person()

    def missing(replica, *flags, exits):
        report = matric.json("directory", "check", "--server", replica.url, *flags, exits=exits)
        return report["missing"]

    assert (missing(first, exits=0), missing(second, exits=1)) == (0, 1)
    missing(second, "--repair", exits=0)
    assert (bool(second.entry(grace)), bool(third.entry(grace))) == (True, False)

    third.kill()
    assert "reached" in matric.run("directory", "check", "--server", third.url, exits=1).stderr
    # The writer's password goes to no server that the settings do not name.
    stranger = matric.add_slapd()
    assert "urls" in matric.run("directory", "check", "--server", stranger.url, exits=1).stderr

    matric.configure(directory={"urls": [first.url], "local_url": second.url})
    refusal = matric.run("check", exits=1)
    assert "local_url" in refusal.stdout + refusal.stderr
