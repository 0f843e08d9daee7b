"""Chromium, with the same verbs as the quick browser, and axe-core."""

import os
import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import lxml.html
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import sync_playwright

from .waiting import PATIENCE

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
]
# WCAG 2.2 AA asks that pages fit this width.
PHONE = {"width": 320, "height": 640}
DESKTOP = {"width": 1280, "height": 800}
RULES = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa", "best-practice"]
IN_TRANSIT = "form:has(input[name=SAMLResponse], input[name=SAMLRequest])"


@contextmanager
def launch():
    # The same engine without the windows, each of which takes a second of CPU to open.
    program = os.environ.get("CHROMIUM") or shutil.which("chromium-headless-shell")
    assert program, "Chromium is missing: apt-get install chromium-headless-shell"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        yield browser
        browser.close()


class Chromium:
    """One profile. Without JavaScript, it presses Continue where a script would."""

    def __init__(self, browser, javascript=True, **options):
        self.javascript = javascript
        options = {"viewport": PHONE, "java_script_enabled": javascript} | options
        self.context = browser.new_context(**options)
        self.context.set_default_timeout(PATIENCE * 1000)
        # Errors in scripts, and whatever the content security policy blocked.
        self.complaints = []
        self.context.on("weberror", lambda event: self.complaints.append(str(event.error)))
        self.context.on("console", self._note)

    def open(self, url):
        """Opens a new tab."""
        return Tab(self.context.new_page(), self.javascript).go(url)

    def _note(self, message):
        if "Content Security Policy" in message.text:
            self.complaints.append(message.text)


class Tab:
    """`page` is Playwright's."""

    def __init__(self, page, javascript):
        self.page, self._javascript = page, javascript

    def __repr__(self):
        return f"<tab {self.url[:80]}: {self.text[:600]}>"

    @property
    def url(self):
        return self.page.url

    @property
    def path(self):
        return urlsplit(self.url).path

    @property
    def text(self):
        return self.page.locator("body").inner_text()

    def select(self, xpath):
        return lxml.html.document_fromstring(self.page.content()).xpath(xpath)

    def go(self, url):
        self.page.goto(url, wait_until="commit")
        return self.settle()

    def click(self, words):
        """Presses the button that has these words, and waits for the next page."""
        with self.navigation():
            self.page.get_by_role("button", name=words).click()
        return self

    def asks_for(self, name):
        return self.page.locator(f"[name={name}]:visible").count() > 0

    def follow(self, words):
        with self.navigation():
            self.page.locator("a", has_text=words).first.click()
        return self

    def submit(self, **typed):
        form = self.page.locator("form")
        for name, value in typed.items():
            field = self.page.locator(f"[name={name}]:visible")
            form = form.filter(has=field)
            if isinstance(value, bool):
                field.set_checked(value)
            else:
                field.fill(value)
        with self.navigation():
            form.locator("button:not([type=button])").first.click()
        return self

    @contextmanager
    def navigation(self):
        with self.page.expect_navigation(wait_until="commit"):
            yield
        self.settle()

    def settle(self):
        """Waits until the tab is past any page that only carries a SAML message."""
        if self._javascript:
            self.page.wait_for_function(
                "carrier => document.readyState == 'complete' && !document.querySelector(carrier)",
                arg=IN_TRANSIT,
            )
        else:
            self.page.wait_for_load_state()
            if self.page.locator(IN_TRANSIT).count():
                self.submit()
        return self

    def barriers(self):
        """What axe-core finds against WCAG 2.2 AA, and any need to scroll sideways."""
        options = {"runOnly": RULES, "resultTypes": ["violations"]}
        report = Axe().run(self.page, options=options).response
        assert report["passes"], "axe-core checked nothing"
        found = [
            f"{rule['id']}: {node['html']} {node['failureSummary']}"
            for rule in report["violations"]
            for node in rule["nodes"]
        ]
        if self.page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            found.append("the page is wider than the screen")
        return found
