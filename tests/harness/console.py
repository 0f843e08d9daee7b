"""Staff at the console."""

from functools import cache

from .browser import origin_of
from .factors import set_up_app
from .steps import try_password
from .waiting import eventually

REASON = "She rang, and knew her details"


class Colleague:
    """Someone who is signed in, with a role and a second factor, or with neither."""

    def __init__(self, matric, role, browser=None):
        self.matric, self.browser = matric, browser or matric.browser()
        self.person = matric.add_person(given_name="Grace", surname="Hopper")
        if role:
            matric.run("admin", "add", self.person.id, "--role", role)
        eventually(
            lambda: try_password(matric, self.person, browser=self.browser).path == "/account",
            "her role to be pushed",
        )
        if role:
            set_up_app(matric, self.person, self.open("/account/totp"))

    def open(self, path):
        return self.browser.open(self.matric.url + path)

    def post(self, path, **fields):
        """Sends a form that no page need have offered."""
        return post(self.matric, self.browser, path, fields)

    def act(self, person, action, **typed):
        return self.open(f"/admin/people/{person.id}/{action}").submit(**{"reason": REASON} | typed)


colleague = cache(Colleague)


def post(matric, browser, path, fields, **options):
    token = browser.open(f"{matric.url}/reset").value("csrf")
    origin = {"Origin": origin_of(matric.url)}
    return browser.post(matric.url + path, fields | {"csrf": token}, headers=origin, **options)
