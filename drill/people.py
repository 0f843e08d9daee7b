"""What people do, and what they were told."""

import re
import secrets
from dataclasses import dataclass, field

from .browser import Browser, Front, Unexpected
from .mail import MailServer

PARTNER = "https://apply.example.org/sp"
SIGN_ON = f"/idp/profile/SAML2/Unsolicited/SSO?providerId={PARTNER}"
MAIL_PATIENCE = 20


def new_password() -> str:
    return f"otter quilt {secrets.token_hex(6)} marmalade"


class SignedOut(Exception):
    """A session was met with the sign-in form."""


@dataclass
class Person:
    front: Front
    email: str = field(default_factory=lambda: f"ada.{secrets.token_hex(6)}@example.org")
    password: str = field(default_factory=new_password)
    # A change that got no clear answer may or may not have been made.
    unconfirmed_password: str | None = None
    has_changed_password: bool = False
    was_promised_mail: bool = False
    has_account: bool = False
    identifier: str | None = None

    def __post_init__(self) -> None:
        self._browser = Browser(self.front)

    def register(self, mail: MailServer) -> None:
        page = self._browser.submit(
            self._browser.open("/register"),
            given_name="Ada",
            surname="Lovelace",
            email=self.email,
            password=self.password,
        )
        if page.status != 200 or page.field("code") is None:
            raise Unexpected(page)
        self.was_promised_mail = True
        page = self._browser.submit(page, code=mail.code(self.email, MAIL_PATIENCE))
        self.has_account = bool(re.search("Your account is (ready|saved)", page.source))
        if "Your account is ready" not in page.source:
            raise Unexpected(page)
        page = self._browser.submit(page, username=self.email, password=self.password)
        if not (shown := re.search(r"<code[^>]*>(\w+)<", page.source)):
            raise Unexpected(page)
        self.identifier = shown[1]

    def change_password(self) -> None:
        page = self._browser.open("/account/password")
        if page.field("username") is not None and page.path.startswith("/login"):
            raise SignedOut
        new = self.unconfirmed_password = new_password()
        page = self._browser.submit(page, current_password=self.password, password=new)
        is_in_force = "Your password has been changed" in page.source
        if is_in_force or "Your new password is saved" in page.source:
            self.password, self.unconfirmed_password, self.has_changed_password = new, None, True
        if not is_in_force:
            raise Unexpected(page)

    def sign_in(self, password: str | None = None) -> str:
        """In a new browser, on the way to the partner. Returns the identifier that it gets."""
        browser = Browser(self.front)
        form = browser.open(SIGN_ON)
        page = browser.submit(form, username=self.email, password=password or self.password)
        if not (identifier := page.identifier()):
            raise Unexpected(page)
        return identifier

    def sign_on(self) -> None:
        """With the session that she has had since she registered."""
        page = self._browser.open(SIGN_ON)
        if page.field("password") is not None:
            raise SignedOut
        if not page.identifier():
            raise Unexpected(page)
