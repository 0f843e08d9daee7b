"""What passes between a visitor and the application."""

import http.client
import socket
import threading
from contextlib import closing

import pytest

from harness.application import Application, seen, told
from harness.browser import Browser
from harness.gateway import Gateway
from harness.waiting import PATIENCE

FORGED = [
    "X-Auth-Id", "x-AUTH-roles", "X_Auth_Id", "X.Auth.Id", "X-Auth_Title", "X~Auth+Mail",
    "X-Forwarded-For", "X_Forwarded_Host", "Forwarded", "X-Real-IP", "X-Original-URL", "Proxy",
]  # fmt: skip


@pytest.fixture(scope="module")
def gateway(keys):
    with closing(Gateway()) as gateway:
        gateway.idp = gateway.new_idp(keys[0])
        gateway.init(gateway.idp.metadata_url, application={"public_paths": ["/about", "/open/*"]})
        gateway.start()
        yield gateway


@pytest.fixture
def line(gateway):
    """A connection that sends paths as they are written."""
    with closing(http.client.HTTPConnection("127.0.0.1", gateway.port, timeout=PATIENCE)) as line:
        yield line


def test_forged_headers_are_dropped_however_they_are_spelt(gateway, browser):
    honest = told(browser.open(gateway.url))
    for visitor, expected in [(browser, honest), (Browser(), {})]:
        page = visitor.open(f"{gateway.url}/about", headers=dict.fromkeys(FORGED, "forged"))
        assert told(page) == expected
        assert "forged" not in page.source


def test_connection_removes_her_headers_and_not_ours(gateway):
    browser = Browser(address="127.0.0.2")
    browser.open(gateway.url)
    sent = {
        "Connection": "close, X-Auth-Id, X-Hop",
        "X-Hop": "1",
        "TE": "trailers",
        "X-Own": "1",
        "Host": "elsewhere.example",
    }
    headers = seen(browser.open(gateway.url, headers=sent))["headers"]
    assert headers.keys() & {"x-auth-id", "x-hop", "te", "x-own"} == {"x-auth-id", "x-own"}
    assert headers["host"] == headers["x-forwarded-host"] == f"localhost:{gateway.port}"
    assert (headers["x-forwarded-for"], headers["x-forwarded-proto"]) == ("127.0.0.2", "http")


def test_values_stay_text_and_no_attribute_poses_as_another(gateway, browser):
    posers = ["Id", "ROLES", "account", "Account.Mail", "subject_id", "-mail-", "a.b", "a_b", "ø"]
    more = {
        "sn": "Ødegård\r\nX-Auth-Roles: admin",
        "isMemberOf": ["a;b", "c\\"],
        "urn:oid:2.5.4.7": "Oslo",
        "title": "x" * 9000,
    }
    ada = gateway.idp.person(**dict.fromkeys(posers, "forged"), **more)
    page = gateway.idp.sign_in(browser, gateway.url, ada)
    headers = told(page)
    assert "forged" not in page.source
    assert (headers["id"], headers["mail"], headers["roles"]) == (
        ada["subject-id"],
        ada["mail"],
        "applicant",
    )
    assert headers["sn"] == "Ødegård  X-Auth-Roles: admin"
    assert (headers["ismemberof"], headers["urn-oid-2-5-4-7"]) == ("a\\;b;c\\\\", "Oslo")
    assert "title" not in headers


@pytest.mark.parametrize("path", ["/about", "/about?a=/../b", "/open/", "/open/a%20b/c.css"])
def test_a_public_path_needs_no_sign_in(line, path):
    line.request("GET", path)
    assert line.getresponse().status == 200


def test_no_spelling_makes_a_private_path_public(gateway, line):
    ends = [
        "../a",
        "%2e%2e/a",
        ".%2E/a",
        "..%2fa",
        "..;/a",
        "..\\a",
        "..%5ca",
        "%252e%252e/a",
        "/a",
        "..%00/a",
        "%c0%ae%c0%ae/a",
        "..%20/a",
    ]
    asked = len(gateway.application.asked)
    for path in [
        *(f"/open/{end}" for end in ends),
        "/open",
        "/opener",
        "/about/",
        "/About",
        "/a?/open/",
    ]:
        line.request("GET", path)
        response = line.getresponse()
        response.read()
        assert response.status == 303, path
    assert gateway.application.asked[asked:] == []


def test_a_backslash_in_a_deep_links_query_survives(gateway, line, browser):
    line.request("GET", "/find?q=a\\b")
    link = line.getresponse().headers["Location"]
    assert seen(browser.open(gateway.url + link))["target"] == "/find?q=a%5Cb"


def test_a_script_is_not_sent_to_sign_in(gateway, browser):
    assert browser.open(gateway.url, headers={"Sec-Fetch-Mode": "cors"}).status == 401


def test_cookies_and_headers_stay_with_their_owner(gateway, browser):
    ours = f"matric-gateway-{gateway.port}_session"
    cookies = [
        ("Set-Cookie", text) for text in ["a=1; Path=/", f"{ours}=x", f"={ours}=x", "b=2; Path=/"]
    ]
    gateway.application.pages["/set"] = lambda request: request.answer(
        b"No", status=404, headers=cookies
    )
    assert "cookie" not in seen(browser.open(gateway.url))["headers"]
    assert ours in browser.http.cookies

    page = browser.open(f"{gateway.url}/set")

    assert (page.status, page.source, page.headers["Set-Cookie"]) == (
        404,
        "No",
        "a=1; Path=/, b=2; Path=/",
    )
    assert not {"content-security-policy", "x-frame-options", "cache-control"} & set(
        map(str.lower, page.headers)
    )
    assert seen(browser.open(gateway.url))["headers"]["cookie"] == "a=1; b=2"
    assert "a=1" not in str(browser.open(f"{gateway.url}/saml/auth").headers)


def test_the_application_keeps_its_own_assets(gateway, browser):
    (style,) = browser.open(f"{gateway.url}/saml/logout").select("//link[@rel='stylesheet']/@href")
    assert "text/css" in gateway.open(style).headers["Content-Type"]
    for path in ["/assets/css/site.css", "/assets/0123456789ab/app.js"]:
        assert seen(browser.open(gateway.url + path))["target"] == path


def test_bodies_stream_both_ways(gateway, line):
    def echo_each_chunk(request):
        request.wfile.write(b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n")
        for chunk in iter(request.chunk, b""):
            request.wfile.write(b"%x\r\n%s\r\n" % (len(chunk), chunk.upper()))
        request.wfile.write(b"0\r\n\r\n")

    gateway.application.pages["/open/echo"] = echo_each_chunk
    line.putrequest("POST", "/open/echo")
    line.putheader("Transfer-Encoding", "chunked")
    line.endheaders(b"3\r\none\r\n")
    # The connection's own getresponse() would stop it from sending.
    response = http.client.HTTPResponse(line.sock)
    response.begin()
    assert response.read(3) == b"ONE"
    line.send(b"3\r\ntwo\r\n0\r\n\r\n")
    assert response.read() == b"TWO"


def test_a_large_body_arrives_whole(gateway, browser):
    essay = "0123456789" * 500_000
    assert seen(browser.post(f"{gateway.url}/about", essay))["body"] == essay


@pytest.mark.parametrize(
    ("method", "answer", "expected"),
    [
        ("GET", b"HTTP/1.0 200 OK\r\n\r\nall", (200, b"all")),
        ("GET", b"HTTP/1.1 200 OK\r\n\r\nall", (200, b"all")),
        (
            "GET",
            b"HTTP/1.1 103 Early\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n",
            (200, b""),
        ),
        ("GET", b"HTTP/1.1 304 Not Modified\r\nContent-Length: 9\r\n\r\n", (304, b"")),
        ("DELETE", b"HTTP/1.1 204 No Content\r\n\r\n", (204, b"")),
        ("HEAD", b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n", (200, b"")),
    ],
)
def test_every_kind_of_response_ends_where_it_should(gateway, line, method, answer, expected):
    gateway.application.pages["/open/raw"] = lambda request: request.wfile.write(answer)
    for _ in range(2):
        line.request(method, "/open/raw")
        response = line.getresponse()
        assert (response.status, response.read()) == expected


def test_half_a_response_does_not_pass_for_a_whole_one(gateway, line):
    half = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n"
    gateway.application.pages["/open/half"] = lambda request: request.wfile.write(half)
    line.request("GET", "/open/half")
    with pytest.raises((http.client.IncompleteRead, ConnectionError)):
        line.getresponse().read()


@pytest.mark.parametrize("agrees", [True, False])
def test_a_websocket_opens_only_if_the_application_agrees(gateway, agrees):
    heard, done = [], threading.Event()

    def answer(request):
        switch = b"101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade"
        request.wfile.write(
            b"HTTP/1.1 %s\r\n\r\n" % (switch if agrees else b"200 OK\r\nContent-Length: 0")
        )
        heard.append(request.rfile.readline())
        done.set()
        request.wfile.write(b"pong\n")
        request.close_connection = True

    gateway.application.pages["/open/live"] = answer
    with socket.create_connection(("127.0.0.1", gateway.port), PATIENCE) as line:
        line.sendall(
            b"GET /open/live HTTP/1.1\r\nHost: a\r\n"
            b"Connection: Upgrade\r\nUpgrade: websocket\r\n\r\nping\n"
        )
        assert done.wait(PATIENCE)
        assert heard == [b"ping\n" if agrees else b""]
        if agrees:
            assert line.makefile("rb").read().endswith(b"\r\n\r\npong\n")


def test_a_silent_or_stopped_application_gets_a_page_that_says_so(install_gateway, browser):
    gateway = install_gateway(application={"timeout_seconds": 1})
    gateway.application.pages["/silent"] = lambda request: request.rfile.read()
    page = browser.open(f"{gateway.url}/silent")
    assert (page.status, "took too long" in page.text) == (504, True)

    gateway.application.close()
    page = browser.open(gateway.url)
    assert (page.status, "not answering" in page.text) == (502, True)
    assert gateway.application.origin not in page.source
    assert "correct application.upstream" in gateway.log
    assert "correct application.upstream" in gateway.run("check", exits=1).stdout


def test_an_https_application_must_have_a_trusted_certificate(install_gateway, keys, cleanup):
    application = cleanup.enter_context(closing(Application(keys[1])))
    gateway = install_gateway(application={"upstream": application.origin})
    assert gateway.open("/apply").status == 502
    assert application.asked == []

    gateway.stop()
    gateway.environment["SSL_CERT_FILE"] = str(keys[1].certificate)
    gateway.start()
    assert seen(gateway.open("/apply"))["target"] == "/apply"
