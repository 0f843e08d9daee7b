"""A quick browser that follows links and fills in forms. It never leaves loopback."""

import base64
import re
from urllib.parse import urljoin, urlsplit

import lxml.html
import requests
from requests.adapters import HTTPAdapter

from .waiting import PATIENCE


def origin_of(url):
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}"


def _words(element):
    return " ".join(element.text_content().split())


class _Loopback(HTTPAdapter):
    def __init__(self, address, cookies):
        self._address, self._cookies = address, cookies
        super().__init__()

    def init_poolmanager(self, *arguments, **options):
        super().init_poolmanager(*arguments, source_address=(self._address, 0), **options)

    def send(self, request, **options):
        host = urlsplit(request.url).hostname
        assert host in ("127.0.0.1", "localhost"), f"sent off this machine, to {request.url}"
        # Python's own rules, unlike a browser's, withhold Secure cookies and a Domain=localhost.
        if due := [each for each in self._cookies if each.domain.strip(".").startswith(host)]:
            request.headers["Cookie"] = "; ".join(f"{each.name}={each.value}" for each in due)
        return super().send(request, **options | {"timeout": PATIENCE})


class Browser:
    """One set of cookies. `address` is any in 127.0.0.0/8, for a visitor from somewhere else."""

    def __init__(self, address="127.0.0.1", headers=None, trusts=True):
        # The SAML responses that it has posted to partners.
        self.carried = []
        self.http = requests.Session()
        self.http.trust_env = False
        self.http.verify = trusts
        # An idle connection would hold up a server that is asked to stop.
        self.http.headers.update(
            {"Accept": "text/html,*/*", "Connection": "close"} | (headers or {})
        )
        for scheme in ["http://", "https://"]:
            self.http.mount(scheme, _Loopback(address, self.http.cookies))

    def open(self, url, **options):
        return self._arrive(self.http.get(url, **options))

    def post(self, url, fields, **options):
        return self._arrive(self.http.post(url, data=fields, **options))

    def twin(self):
        """Another browser with a copy of this one's cookies."""
        twin = Browser()
        twin.http.cookies.update(self.http.cookies)
        return twin

    def _arrive(self, response):
        page = Page(self, response)
        self.carried += map(base64.b64decode, page.select("//input[@name='SAMLResponse']/@value"))
        is_in_transit = page.select("//form//input[@name='SAMLResponse' or @name='SAMLRequest']")
        return page.submit() if is_in_transit else page


class Page:
    """A page as it was loaded. Keeping one is like keeping its tab open."""

    def __init__(self, browser, response):
        self.browser, self.response = browser, response
        self.url, self.path = response.url, urlsplit(response.url).path
        self.status, self.headers = response.status_code, response.headers
        self.source = response.content.decode(errors="replace")
        is_html = "html" in self.headers.get("Content-Type", "") and self.source.strip()
        markup = re.sub(r"^<\?xml.*?>", "", self.source)
        self._html = lxml.html.document_fromstring(markup) if is_html else None

    def __repr__(self):
        return f"<{self.status} {self.url[:80]}: {self.text[:600]}>"

    def select(self, xpath, **variables):
        return [] if self._html is None else self._html.xpath(xpath, **variables)

    @property
    def text(self):
        return self.source if self._html is None else _words(self._html.body)

    @property
    def errors(self):
        """The message that each refused field points to."""
        return {
            field.name: _words(
                self._html.get_element_by_id(field.get("aria-describedby").split()[-1])
            )
            for field in self.select("//*[@aria-invalid='true']")
        }

    def value(self, name):
        return self.select("//*[@name=$name]", name=name)[0].value or ""

    def asks_for(self, name):
        return bool(self.select("//form//*[@name=$name][not(@type='hidden')]", name=name))

    def follow(self, words):
        """Follows the first link that has these words."""
        links = self.select("//a[contains(normalize-space(), $words)]/@href", words=words)
        assert links, f"no link says {words!r} on {self}"
        return self.browser.open(urljoin(self.url, links[0]))

    def fill(self, **typed):
        """The address and the fields that the first form with all these names would send."""
        forms = [form for form in self.select("//form") if typed.keys() <= set(form.inputs.keys())]
        assert forms, f"no form has the fields {list(typed)} on {self}"
        form = forms[0]
        fields = dict(form.form_values())
        for button in form.xpath("(.//button[not(@type) or @type='submit'])[1][@name]"):
            fields[button.get("name")] = button.get("value", "")
        for name, value in typed.items():
            fields[name] = form.inputs[name].get("value", "on") if value is True else value
        sent = {name: value for name, value in fields.items() if value not in (None, False)}
        return urljoin(self.url, form.get("action", "")), sent

    def search(self, **typed):
        """Sends a form whose method is GET."""
        url, fields = self.fill(**typed)
        return self.browser.open(url.partition("?")[0], params=fields)

    def press(self, name):
        """Presses the button that has this name."""
        (button,) = self.select("//form//button[@name=$name]", name=name)
        form = next(button.iterancestors("form"))
        fields = dict(form.form_values()) | {name: button.get("value", "")}
        url = urljoin(self.url, form.get("action", ""))
        return self.browser.post(url, fields, headers={"Origin": origin_of(self.url)})

    def submit(self, **typed):
        """Types into a form and presses its first button. True ticks a box; None omits a field."""
        return self.browser.post(*self.fill(**typed), headers={"Origin": origin_of(self.url)})
