"""An administrator, with the second factor that the console demands."""

import base64
import hmac
import re
import time

from . import people
from .browser import Browser
from .matric import Matric
from .process import BenchError


def _code(secret: str) -> str:
    """What an authenticator app shows now: RFC 6238."""
    step = int(time.time() // 30).to_bytes(8)
    digest = hmac.digest(base64.b32decode(secret), step, "sha1")
    start = digest[-1] & 15
    return f"{(int.from_bytes(digest[start : start + 4]) & 0x7FFFFFFF) % 10**6:06}"


def appoint_and_sign_in(matric: Matric, browser: Browser) -> None:
    # A kept folder has those of earlier runs, whose apps are gone.
    with matric.database() as database:
        (earlier,) = database.execute("SELECT count(role) FROM people").fetchone()
    number = 999 - earlier
    matric.run("admin", "add", people.login(number))
    browser.sign_in("/account", number)
    form = browser.open("/account/totp")
    secret = re.search(r"secret(?:=|&#x3D;)([A-Z2-7]+)", form.source)
    if not secret:
        raise BenchError("the page that sets up an app has no key")
    browser.open(form.action(), form.hidden_fields() | {"code": _code(secret[1])})
