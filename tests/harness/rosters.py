"""Portals with rosters at a gateway, and the people who sign in there."""

import csv
import io
import secrets

from .application import told
from .browser import Page, origin_of

COLUMNS = {
    "subject-id": "identifier",
    "ContactType": "contact_type",
    "ReferenceCode": "reference_code",
    "eduPersonPrincipalName": "eppn",
    "schacHomeOrganization": "home_organization",
    "givenName": "given_name",
    "sn": "surname",
    "mail": "email",
}
BY_ID, BY_CODE = ["subject-id"], ["ContactType", "ReferenceCode"]
BY_EPPN = ["eduPersonPrincipalName", "schacHomeOrganization"]


def student(gateway, **more):
    """The attributes of someone new, with every key."""
    name, scope = secrets.token_hex(4), gateway.idp.scope
    keys = {"ContactType": "Student", "ReferenceCode": f"N{name}"}
    keys |= {"eduPersonPrincipalName": f"{name}@{scope}", "schacHomeOrganization": scope}
    return gateway.idp.person(**keys | more)


def roster(*people, by=BY_ID + BY_CODE):
    text = io.StringIO()
    rows = [[person[key] for key in by] for person in people]
    csv.writer(text).writerows([[COLUMNS[key] for key in by], *rows])
    return text.getvalue()


def administrator(gateway, browser=None):
    """A browser with the session of a new administrator. `person` has her attributes."""
    browser = browser or gateway.browser()
    browser.person = gateway.idp.person()
    gateway.idp.sign_in(browser, f"{gateway.url}/saml/portal/main", browser.person)
    gateway.run("account", "grant", browser.person["subject-id"], "administrator")
    return browser


def upload(page, content, **typed):
    """Submits a multipart form, with `content` as its file unless that is None."""
    url, fields = page.fill(file=None, **typed)
    file = {"file": ("", b"") if content is None else ("chosen", content)}
    headers = {"Origin": origin_of(url)}
    return Page(page.browser, page.browser.http.post(url, fields, files=file, headers=headers))


class Portal:
    """A new one. It has the gateway's IdP unless it is given another."""

    def __init__(self, gateway, *options, parent=None, idp=None):
        self.gateway, self.idp = gateway, idp or gateway.idp
        self.slug = f"school-{secrets.token_hex(4)}"
        self.email, self.name = f"{self.slug}@mail.example", self.slug.title()
        options += ("--name", self.name, "--admin-email", self.email)
        options += ("--parent", parent.slug) if parent else ()
        self.url = gateway.add_portal(self.slug, self.idp, *options)
        self.admin_url = f"{gateway.url}/saml/admin/portals/{self.slug}"
        self.api_url = f"{gateway.url}/saml/api/portals/{self.slug}/roster"

    def load(self, text, *options, exits=0):
        command = ["roster", "import", self.slug, "-", *options]
        return self.gateway.json(*command, stdin=text, exits=exits)

    @property
    def contacts(self):
        return self.gateway.json("roster", "list", self.slug)

    def sign_in(self, person):
        return self.idp.sign_in(self.gateway.browser(), self.url, person)

    def places(self, person):
        """The portal at which she is admitted."""
        return told(self.sign_in(person))["portal"]

    def refusal(self, person):
        page = self.sign_in(person)
        assert page.status == 403, page
        assert not self.gateway.knows(page.browser)
        return page.text
