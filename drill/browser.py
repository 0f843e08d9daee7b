"""A browser that talks to one address, follows redirects and fills in forms."""

import base64
import http.client
import re
import socket
import ssl
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import urlencode, urlsplit

from .deployment import SITE

PATIENCE = 15


class Page(HTMLParser):
    def __init__(self, status: int, path: str, source: str) -> None:
        super().__init__()
        self.status, self.path, self.source = status, path, source
        # Each form's action and fields.
        self.forms: list[tuple[str, dict[str, str]]] = []
        self.feed(source)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: value or "" for name, value in attrs}
        if tag == "form":
            self.forms.append((given.get("action") or self.path, {}))
        elif tag == "input" and self.forms and "name" in given and given.get("type") != "checkbox":
            self.forms[-1][1][given["name"]] = given.get("value", "")

    def field(self, name: str) -> str | None:
        return next((fields[name] for _, fields in self.forms if name in fields), None)

    def identifier(self) -> str | None:
        """The one that the page is about to send to a partner."""
        response = base64.b64decode(self.field("SAMLResponse") or "").decode()
        found = re.search(r'attribute:subject-id".*?>(\w+)@', response, re.DOTALL)
        return found[1] if found else None


class Unexpected(Exception):
    def __init__(self, page: Page) -> None:
        title = re.search(r"<h1.*?>(.*?)</h1>", page.source, re.DOTALL)
        super().__init__(f"{page.status} at {urlsplit(page.path).path} {title[1] if title else ''}")


class Front:
    """Where the site's name leads."""

    def __init__(self, address: str, certificate: Path, name: str = SITE) -> None:
        self.address, self.name = address, name
        self._tls = ssl.create_default_context(cafile=certificate)

    def connect(self) -> http.client.HTTPConnection:
        connection = http.client.HTTPSConnection(self.name, context=self._tls)
        plain = socket.create_connection((self.address, 443), PATIENCE)
        connection.sock = self._tls.wrap_socket(plain, server_hostname=self.name)
        return connection


class Browser:
    def __init__(self, front: Front) -> None:
        self._front = front
        self._cookies: dict[str, str] = {}

    def open(self, url: str, fields: dict[str, str] | None = None) -> Page:
        path = urlsplit(url)._replace(scheme="", netloc="").geturl()
        headers = {"Cookie": "; ".join(map("=".join, list(self._cookies.items())))}
        if fields:
            headers["Origin"] = f"https://{self._front.name}"
            headers["Content-Type"] = "application/x-www-form-urlencoded"
        connection = self._front.connect()
        try:
            body = urlencode(fields) if fields else None
            connection.request("POST" if fields else "GET", path, body, headers)
            response = connection.getresponse()
            source = response.read().decode()
        finally:
            connection.close()
        for cookie in response.headers.get_all("Set-Cookie") or []:
            name, _, value = cookie.partition(";")[0].partition("=")
            if value:
                self._cookies[name] = value
            else:
                self._cookies.pop(name, None)
        if target := response.headers["Location"]:
            return self.open(target)
        return Page(response.status, path, source)

    def submit(self, page: Page, **typed: str) -> Page:
        for action, fields in page.forms:
            if typed.keys() <= fields.keys():
                return self.open(action, fields | typed)
        raise Unexpected(page)
