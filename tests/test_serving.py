"""A server's log, its certificate and its stop."""

import json
import re
import shutil
import signal
import ssl
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import on_postgres
from harness.certificates import KeyPair
from harness.people import Person
from harness.ports import is_listening
from harness.steps import can_sign_in
from harness.waiting import eventually


@pytest.fixture(params=["install", "install_gateway"])
def either(request):
    return request.getfixturevalue(request.param)


def test_a_json_log_ties_its_lines_to_the_response(install):
    matric = install(start=False)
    matric.environment["MATRIC_LOG_FORMAT"] = "json"
    matric.start()
    ada = matric.add_person()
    assert can_sign_in(matric, ada)

    browser = matric.browser(headers={"X-Request-Id": "chosen-by-the-visitor"})
    page = browser.open(f"{matric.url}/idp/profile/SAML2/Redirect/SSO?SAMLRequest=%0A%22")
    other = matric.open("/login")
    matric.stop()

    reference = page.headers["X-Request-Id"]
    assert reference in page.text
    assert reference not in (other.headers["X-Request-Id"], "chosen-by-the-visitor")
    lines = [json.loads(line) for line in matric.log.splitlines()]
    assert all(line.keys() >= {"timestamp", "level"} for line in lines)
    assert reference in [line.get("span", {}).get("reference") for line in lines]
    assert ada.password not in matric.log


def test_a_new_certificate_is_served_without_a_restart_and_a_bad_one_is_not(either):
    server = either(https=True)
    old, new = server.tls.certificate.read_text(), KeyPair(server.folder, "renewed")

    def served():
        return ssl.get_server_certificate(("127.0.0.1", server.port))

    before = server.log
    shutil.copy(new.certificate, server.tls.certificate)
    eventually(lambda: re.search("WARN|ERROR", server.log.removeprefix(before)), "the complaint")
    assert served() == old

    shutil.copy(new.key, server.tls.key)
    eventually(lambda: served() == new.certificate.read_text(), "the new certificate")
    assert server.is_ready()


def test_a_draining_node_is_not_ready_but_still_serves(install):
    matric = install(server={"drain_seconds": 60})
    ada = matric.add_person()

    matric.send_signal(signal.SIGTERM)

    eventually(lambda: not matric.is_ready(), "the drain")
    assert matric.open("/readyz").status == 503
    assert can_sign_in(matric, ada)
    matric.stop(signal.SIGKILL)


@on_postgres
def test_a_stop_lets_a_request_in_progress_finish(install):
    matric, ada = install(server={"drain_seconds": 1}), Person()
    form = matric.open("/register")
    options = {"headers": {"Origin": matric.url}, "allow_redirects": False}

    with ThreadPoolExecutor() as background:
        with matric.postgres.uncommitted("LOCK registrations"):
            answer = background.submit(form.browser.post, *form.fill(**ada.details), **options)
            eventually(matric.postgres.waiting_for_locks, "the request")
            exit_code = background.submit(matric.stop)
            eventually(lambda: not is_listening(matric.port), "the port to close")

        assert answer.result().headers["Location"].endswith("/register/confirm")
        assert exit_code.result() == 0
