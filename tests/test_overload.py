"""More password sign-ins than can be hashed."""

import os
import socket
from contextlib import contextmanager
from http.client import HTTPResponse

import lxml.html
import pytest
import requests

from harness.people import Person
from harness.steps import can_sign_in, sign_in
from harness.waiting import PATIENCE

# Several times what may wait for one core.
CROWD = 300


@contextmanager
def on_one_core():
    """A server that starts meanwhile keeps to that core, and sizes its queue for it."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def written(matric, browser, method, url, fields=None):
    """A request as this browser would send it."""
    draft = requests.Request(method, url, {"Origin": matric.url}, data=fields)
    request = browser.http.prepare_request(draft)
    request.headers["Host"] = f"127.0.0.1:{matric.port}"
    headers = "".join(f"{name}: {value}\r\n" for name, value in request.headers.items())
    return f"{method} {request.path_url} HTTP/1.1\r\n{headers}\r\n{request.body or ''}".encode()


def all_at_once(matric, cleanup, crowd):
    """Each request's last byte is held back until all the others are that far."""
    lines = []
    for request in crowd:
        line = cleanup.enter_context(socket.create_connection(("127.0.0.1", matric.port), PATIENCE))
        line.sendall(request[:-1])
        lines.append(line)
    for line, request in zip(lines, crowd, strict=True):
        line.sendall(request[-1:])
    answers = [HTTPResponse(line) for line in lines]
    for answer in answers:
        answer.begin()
        answer.page = lxml.html.document_fromstring(answer.read())
    return answers


@pytest.mark.parametrize("read_hashes", [False, True], ids=["bind", "read_hashes"])
def test_the_excess_is_shed_and_whoever_is_signed_in_gets_through(
    install, cleanup, browser, read_hashes
):
    with on_one_core():
        matric = install(directory={"read_hashes": read_hashes})
    ada, partner, form = matric.add_person(), matric.add_partner(), matric.open("/login")
    sign_in(browser, partner, ada)
    sign_on_url = browser.open(partner.url, allow_redirects=False).headers["Location"]
    crowd = []
    for _ in range(CROWD // 10):
        for _ in range(10):
            crowd.append(written(matric, form.browser, "POST", *form.fill(**Person().credentials)))
        crowd.append(written(matric, browser, "GET", sign_on_url))

    answers = all_at_once(matric, cleanup, crowd)

    assert all(answer.page.xpath("//input[@name='SAMLResponse']") for answer in answers[10::11])
    del answers[10::11]
    assert {answer.status for answer in answers} == {422, 503}
    for answer in [answer for answer in answers if answer.status == 503]:
        assert int(answer.headers["Retry-After"]) > 0
        assert "try again" in answer.page.body.text_content().lower()
    assert can_sign_in(matric, ada)
