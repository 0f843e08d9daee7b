"""A browser that keeps one connection to one server, follows redirects and fills in forms."""

import html
import http.client
import re
from dataclasses import dataclass
from urllib.parse import urlencode, urlsplit

from . import people
from .process import BenchError


@dataclass
class Page:
    status: int
    path: str
    source: str
    retry_after: str | None

    def hidden_fields(self) -> dict[str, str]:
        """Those of the first form."""
        form = self.source.partition("</form>")[0]
        fields = re.findall(r'<input type="hidden" name="(\w+)" value="([^"]*)"', form)
        return {name: html.unescape(value) for name, value in fields}

    def action(self) -> str:
        found = re.search(r'<form[^>]* action="(/[^"]*)"', self.source)
        return html.unescape(found[1]) if found else self.path


class Browser:
    def __init__(self, url: str) -> None:
        self.url = url
        self._connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
        self._cookies: dict[str, str] = {}

    @property
    def cookie(self) -> str:
        return "; ".join(map("=".join, self._cookies.items()))

    def copy(self) -> "Browser":
        other = Browser(self.url)
        other._cookies = self._cookies.copy()
        return other

    def __enter__(self) -> "Browser":
        return self

    def __exit__(self, *_: object) -> None:
        self._connection.close()

    def open(self, url: str, fields: dict[str, str] | None = None) -> Page:
        path = url.removeprefix(self.url)
        headers = {"Cookie": self.cookie}
        if fields:
            headers |= {"Origin": self.url, "Content-Type": "application/x-www-form-urlencoded"}
        body = urlencode(fields) if fields else None
        self._connection.request("POST" if fields else "GET", path, body, headers)
        response = self._connection.getresponse()
        source = response.read().decode()
        for cookie in response.headers.get_all("Set-Cookie") or []:
            name, _, value = cookie.partition(";")[0].partition("=")
            self._cookies[name] = value
            if not value:
                del self._cookies[name]
        if target := response.headers["Location"]:
            return self.open(target)
        return Page(response.status, path, source, response.headers["Retry-After"])

    def sign_in(self, start: str, number: int) -> Page:
        form = self.open(start)
        typed = {"username": people.login(number), "password": people.PASSWORD}
        page = self.open(form.action(), form.hidden_fields() | typed)
        if page.status != 200 or 'type="password"' in page.source:
            raise BenchError(f"a sign-in at {self.url} ended with {page.status} at {page.path}")
        return page
