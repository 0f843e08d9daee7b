"""Second factors: an authenticator app, which is oathtool, and what she does with it."""

import subprocess
from urllib.parse import parse_qs, urlsplit

from .saml import MFA_CONTEXT, demanding
from .steps import try_password

FACTOR_PAGE = "/login/factor"
STEP_SECONDS = 30
RECOVERY_CODES = "//ul[@class='codes']/li"


class App:
    """It has followed the link on a set-up page."""

    def __init__(self, matric, form):
        (self.link,) = form.select("//a[starts-with(@href, 'otpauth://')]/@href")
        (self.key,) = parse_qs(urlsplit(self.link).query)["secret"]
        self._clock, self._last_step = matric.clock, 0

    def code(self, drift=0):
        """What it shows when its clock is this many steps ahead."""
        return self._codes(self._step + drift)[0]

    def fresh_code(self):
        """One that it has not given yet. There are two until the clock moves."""
        self._last_step = max(self._last_step + 1, self._step)
        assert self._last_step <= self._step + 1, "move the clock, or use a recovery code"
        return self._codes(self._last_step)[0]

    def wrong_code(self):
        near = self._codes(self._step - 2, more=8)
        return next(code for digit in "0123456789" if (code := digit * 6) not in near)

    @property
    def _step(self):
        return int(self._clock.now().timestamp()) // STEP_SECONDS

    def _codes(self, step, more=0):
        command = ["oathtool", "--totp", "--base32", f"--now=@{step * STEP_SECONDS}"]
        command += [f"--window={more}", "-"]
        return subprocess.check_output(command, input=self.key, text=True).split()


def recovery_codes(page):
    return [" ".join(item.text_content().split()) for item in page.select(RECOVERY_CODES)]


def set_up_app(matric, person, form):
    """Gives her an `app` and `recovery_codes`, and returns the page that shows them."""
    person.app = App(matric, form)
    page = form.submit(code=person.app.fresh_code())
    person.recovery_codes = recovery_codes(page)
    assert len(person.recovery_codes) == 10, page
    return page


def add_enrolled_person(matric, browser=None):
    """Someone new who has an app. The browser keeps the session in which she set it up."""
    person, browser = matric.add_person(), browser or matric.browser()
    try_password(matric, person, browser=browser)
    set_up_app(matric, person, browser.open(f"{matric.url}/account/totp"))
    return person


def give_factor(page, person):
    """Answers the page that asks for a factor, with a recovery code."""
    assert page.path == FACTOR_PAGE, page
    return page.submit(code=person.recovery_codes.pop())


def sign_in_with_factor(matric, person, browser=None):
    """Returns the browser."""
    browser = browser or matric.browser()
    assert give_factor(try_password(matric, person, browser=browser), person).path == "/account"
    return browser


def has_session(matric, browser):
    return browser.open(f"{matric.url}/account").path == "/account"


def has_factor(matric, person):
    return matric.json("person", "show", person.id)["has_factor"]


def mfa_request(partner, **attributes):
    return partner.request(children=demanding(MFA_CONTEXT), **attributes)
