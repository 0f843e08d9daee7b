from contextlib import ExitStack, closing
from functools import cache

import pytest

from harness import NO_CONSENT
from harness import chromium as chromium_driver
from harness.browser import Browser
from harness.certificates import KeyPair
from harness.factors import add_enrolled_person
from harness.gateway import Gateway
from harness.guests import GUESTS, Guest, add_home
from harness.installation import Installation
from harness.smtp import MailServer
from harness.steps import sign_in

LOG_LINES_SHOWN = 40
IN_USE = pytest.StashKey[list]()


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def database():
    """`@each_database` replaces this."""
    return "sqlite"


@pytest.fixture(scope="session")
def shared_installation():
    with ExitStack() as stack:

        @cache
        def on(database):
            matric = stack.enter_context(closing(Installation(database)))
            matric.init()
            matric.start()
            return matric

        yield on


@pytest.fixture
def matric(request, shared_installation, database):
    """A running Matric that tests share. Use `install` to stop or configure one."""
    matric = shared_installation(database)
    request.node.stash.setdefault(IN_USE, []).append(matric)
    return matric


@pytest.fixture
def blank(request, cleanup, database):
    """Makes an installation for this test alone, in which no command has run yet."""

    def make(**options):
        matric = cleanup.enter_context(closing(Installation(database, **options)))
        request.node.stash.setdefault(IN_USE, []).append(matric)
        return matric

    return make


@pytest.fixture
def install(blank):
    """Starts a Matric for this test alone. Other keywords are tables of matric.toml."""

    def make(movable_clock=False, https=False, user=None, start=True, **tables):
        matric = blank(movable_clock=movable_clock, https=https, user=user)
        matric.init(**tables)
        if start:
            matric.start()
        return matric

    return make


@pytest.fixture(scope="session")
def shared_timed_installation():
    with closing(Installation(movable_clock=True, host="localhost")) as matric:
        matric.init()
        matric.start()
        yield matric


@pytest.fixture
def timed(request, shared_timed_installation):
    """Like `matric`, but its clock may be moved, and it has the host name that passkeys need."""
    request.node.stash.setdefault(IN_USE, []).append(shared_timed_installation)
    return shared_timed_installation


@pytest.fixture(scope="session")
def shared_campus(keys):
    with ExitStack() as stack:

        @cache
        def on(database):
            campus = stack.enter_context(closing(Installation(database)))
            campus.init()
            campus.home = add_home(campus, keys[0])
            campus.other_home = add_home(campus, keys[1], "Université de Genève", "geneve.example")
            campus.start()
            return campus

        yield on


@pytest.fixture
def campus(request, shared_campus, database):
    """Like `matric`, with two approved institutions: `campus.home` and `campus.other_home`."""
    campus = shared_campus(database)
    request.node.stash.setdefault(IN_USE, []).append(campus)
    return campus


@pytest.fixture
def wiki(campus, shared_partner):
    """A partner of `campus` that admits guests, and gets their details without a question."""
    return shared_partner(campus, "Wiki", None, GUESTS)


@pytest.fixture
def guest(campus, browser):
    """Someone new from `campus.home`, who has registered in `browser`."""
    return Guest(campus.home).register(campus, browser)


def start_gateway(
    stack, key, *options, database, movable_clock=False, https=False, start=True, **tables
):
    gateway = stack.enter_context(closing(Gateway(database, movable_clock, https)))
    gateway.idp = gateway.new_idp(key)
    gateway.init(gateway.idp.metadata_url, *options, **tables)
    if start:
        gateway.start()
    return gateway


@pytest.fixture(scope="session")
def shared_gateway(keys):
    with ExitStack() as stack:
        yield cache(lambda database, *_: start_gateway(stack, keys[0], database=database))


@pytest.fixture
def gateway(request, shared_gateway, database):
    """A running gateway that tests share. Its portal `main` has the scripted `gateway.idp`.

    Modules that set ADDS_PORTALS share another, since a second portal brings the discovery page.
    """
    shared = shared_gateway(database, getattr(request.module, "ADDS_PORTALS", False))
    request.node.stash.setdefault(IN_USE, []).append(shared)
    return shared


@pytest.fixture
def install_gateway(request, cleanup, keys, database):
    """The same for this test alone. It takes options of `init`, and tables of gateway.toml."""

    def make(*options, **tables):
        gateway = start_gateway(cleanup, keys[0], *options, database=database, **tables)
        request.node.stash.setdefault(IN_USE, []).append(gateway)
        return gateway

    return make


@pytest.fixture(scope="session")
def shared_partner():
    return cache(lambda matric, *arguments: matric.add_partner(*arguments))


@pytest.fixture(scope="session")
def shared_peer():
    return cache(lambda matric, kind: matric.add_peer(kind, "sn", NO_CONSENT))


@pytest.fixture
def partner(matric, shared_partner):
    return shared_partner(matric, "Admissions Office")


@pytest.fixture
def second_partner(matric, shared_partner):
    """It also gets her names and her address, and she is not asked."""
    return shared_partner(matric, "Test Scores", "givenName,sn,cn,displayName,mail", NO_CONSENT)


@pytest.fixture
def ada(matric):
    """Someone new who has an account."""
    return matric.add_person()


@pytest.fixture
def enrolled(matric):
    """Someone new who has an authenticator `app` and `recovery_codes`."""
    return add_enrolled_person(matric)


@pytest.fixture
def browser():
    return Browser()


@pytest.fixture
def signed_in(browser, partner, ada):
    """The browser, with Ada's session."""
    sign_in(browser, partner, ada)
    return browser


@pytest.fixture(scope="session")
def keys(tmp_path_factory):
    """Three key pairs for partners."""
    folder = tmp_path_factory.mktemp("keys")
    return [KeyPair(folder, f"partner-{number}") for number in range(3)]


@pytest.fixture
def mail_server(cleanup, tmp_path_factory):
    def make(security="starttls"):
        server = MailServer(tmp_path_factory.mktemp("smtp"), security)
        cleanup.callback(server.stop)
        server.start()
        return server

    return make


@pytest.fixture(scope="session")
def running_chromium():
    with chromium_driver.launch() as running:
        yield running


@pytest.fixture
def chromium(running_chromium):
    """Makes a Chromium profile. A script error or a breach of the page's policy fails the test."""
    profiles = []

    def make(**options):
        profiles.append(chromium_driver.Chromium(running_chromium, **options))
        return profiles[-1]

    yield make
    for profile in profiles:
        profile.context.close()
    assert [complaint for profile in profiles for complaint in profile.complaints] == []


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.failed and call.when != "teardown":
        for matric in item.stash.get(IN_USE, []):
            last_lines = matric.log.splitlines()[-LOG_LINES_SHOWN:]
            report.sections.append((f"Log of {matric.url}", "\n".join(last_lines)))
    return report
