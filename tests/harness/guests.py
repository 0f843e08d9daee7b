"""Guests, and the home institutions at which they sign in."""

import secrets
from urllib.parse import urlencode

from . import NO_CONSENT
from .people import SCOPE
from .waiting import eventually

GUESTS = f"--guests {NO_CONSENT}"
EPPN = "eduPersonPrincipalName"
REGISTER, DETAILS = "/guest/register", "/guest/details"
REGISTERED = "Registered Guests"
_CHOICES = "//main//a[contains(@href, 'idp=')]"


def approve(matric, metadata, *options, exits=0):
    file = matric.folder / "home.xml"
    file.write_text(metadata)
    return matric.run("institution", "add", file, *options, exits=exits)


def add_home(matric, key, name="Example University", scope="university.example", **options):
    """A running server knows it a moment later: see `await_listing`."""
    home = matric.new_idp(key, name=name, scope=scope, **options)
    approve(matric, home.metadata)
    return home


def choices(page):
    """The words of each link to an institution on the discovery page."""
    return [" ".join(link.text_content().split()) for link in page.select(_CHOICES)]


def find(matric, words):
    return choices(matric.open("/guest?" + urlencode({"q": words})))


def await_listing(matric, name, listed=True):
    eventually(lambda: bool(find(matric, name)) == listed, f"discovery to follow {name}")


def hinted(matric, hint, path="/guest"):
    return f"{matric.url}{path}?{urlencode({'idp': hint})}"


def scoping(home):
    """What a partner puts in its request to name her home."""
    entry = f'<samlp:IDPEntry ProviderID="{home.entity_id}"/>'
    return f"<samlp:Scoping><samlp:IDPList>{entry}</samlp:IDPList></samlp:Scoping>"


def account_of(matric, person):
    """Her account entry in the directory. Empty if there is none."""
    owned = [
        entry
        for entry in matric.directory.entries("accounts")
        if entry["owner"][0].startswith(f"uid={person.id},")
    ]
    assert len(owned) < 2
    return owned[0] if owned else {}


class Guest:
    """Someone new at a scripted home. `asserted` replaces what it says of her."""

    def __init__(self, home, **asserted):
        name = secrets.token_hex(5)
        usual = {EPPN: f"{name}@{home.scope}", "mail": f"{name}@mail.example"}
        self.home, self.id = home, None
        self.attributes = usual | {"givenName": "Marie", "sn": "Curie"} | asserted
        self.eppn, self.email = self.attributes[EPPN], self.attributes["mail"]

    @property
    def subject_id(self):
        return f"{self.id}@{SCOPE}"

    def at_home(self, **options):
        """Within this, her home answers for her. It takes what `ScriptedIdp.respond` does."""
        return self.home.answering(self.attributes, **options)

    def arrive(self, matric, browser=None, **options):
        """Signs in at /guest, by default in a new browser."""
        with self.at_home(**options):
            return (browser or matric.browser()).open(hinted(matric, self.home.entity_id))

    def go_to(self, partner, browser, request=None, **options):
        """Follows a partner's request that names her home."""
        with self.at_home(**options):
            return browser.open(partner.request(children=scoping(self.home), **request or {}))

    def confirm(self, matric, form, **typed):
        """Sends the registration form and the code, reads the welcome, and returns the page."""
        self.email = typed.get("email", self.email)
        page = form.submit(**{"email": self.email} | typed)
        assert page.asks_for("code"), page
        page = page.submit(code=matric.mailbox.read(self.email).code)
        self.welcome = matric.mailbox.read(self.email)
        found = matric.directory.entries("people", f"({EPPN}={self.eppn})")
        (self.id,) = [one["uid"][0] for one in found if one["matricHome"] == [self.home.entity_id]]
        return page

    def register(self, matric, browser=None, **typed):
        self.confirm(matric, self.arrive(matric, browser), **typed)
        return self
