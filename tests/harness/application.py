"""An application behind the gateway, which answers with what it was sent."""

import json
import ssl
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

from .ports import free_port


class LoopbackServer(ThreadingHTTPServer):
    """It serves from the moment that it is made."""

    def __init__(self, handler, tls=None):
        super().__init__(("127.0.0.1", free_port()), handler)
        self.origin = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        if tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(tls.certificate, tls.key)
            self.socket = context.wrap_socket(self.socket, server_side=True)
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def body(self):
        if not self.headers["Transfer-Encoding"]:
            return self.rfile.read(int(self.headers["Content-Length"] or 0))
        return b"".join(iter(self.chunk, b""))

    def chunk(self):
        return self.rfile.read(int(self.rfile.readline(), 16) + 2)[:-2]

    def answer(self, body, kind="text/plain", status=200, headers=()):
        self.send_response(status)
        self.send_header("Connection", "close")
        for name, value in [("Content-Type", kind), ("Content-Length", len(body)), *headers]:
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def log_message(self, *_):
        pass


class Application(LoopbackServer):
    """`pages` maps a path to a function that answers in its place. `asked` has every target."""

    def __init__(self, tls=None):
        self.pages, self.asked = {}, []
        super().__init__(_Echo, tls)


class _Echo(Handler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if page := self.server.pages.get(urlsplit(self.path).path):
            with suppress(ConnectionError):
                page(self)
            return
        headers = {
            name.lower(): ", ".join(self.headers.get_all(name)).encode("latin-1").decode()
            for name in self.headers
        }
        seen = {"method": self.command, "target": self.path, "headers": headers}
        self.answer(json.dumps(seen | {"body": self.body().decode()}).encode(), "application/json")

    do_HEAD = do_POST = do_PUT = do_DELETE = do_GET


def seen(page):
    """The method, target, headers and body that reached the application."""
    assert page.headers.get("Content-Type") == "application/json", f"not let in: {page}"
    return page.response.json()


def told(page):
    """The X-Auth- headers that reached the application, by the rest of their names."""
    headers = seen(page)["headers"].items()
    return {name[7:]: value for name, value in headers if name.startswith("x-auth-")}
