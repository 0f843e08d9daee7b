"""Ten minutes of mixed load, at a bounded rate."""

import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from statistics import median

from . import partners, people, saml
from .browser import Browser
from .load import sign_in
from .process import BenchError, mebibytes, open_files
from .run import Run

MINUTES = 10
# For each visitor. At most one visit starts in this time.
VISITORS, PERIOD = 2, 1.0
SIGN_ONS = 20


def _visit(routes: list[saml.Route], number: int) -> None:
    """She may mistype, signs in, goes to the partners, looks at her account and signs out."""
    with Browser(routes[0].url) as browser:
        if number % 10 == 0:
            wrong = {"username": f"nobody{number}@example.org", "password": people.PASSWORD}
            refusal = browser.open("/login", browser.open("/login").hidden_fields() | wrong)
            if 'type="password"' not in refusal.source:
                raise BenchError(f"a wrong login got {refusal.status}")
        browser.sign_in("/account", number % 1000)
        for turn in range(SIGN_ONS):
            route = routes[turn % len(routes)]
            response = browser.open(route.request()).hidden_fields().get("SAMLResponse", "")
            if len(response) < 4000:
                raise BenchError(f"a sign-on to {route.partner} failed")
        form = browser.open("/idp/profile/Logout")
        browser.open(form.action(), form.hidden_fields())
        if not browser.open("/account").path.startswith("/login"):
            raise BenchError("a sign-out failed")


def measure(bench: Run) -> None:
    matric, numbers = bench.matric("soaked").create().fill(), count()
    with matric.serving() as pid, ThreadPoolExecutor() as pool:
        routes = [
            partners.trust(matric, each) for each in (saml.PLAIN, saml.ENCRYPTING, saml.ECDSA)
        ]
        end = time.monotonic() + 60 * MINUTES

        def visit_again_and_again() -> None:
            while (start := time.monotonic()) < end:
                _visit(routes, next(numbers))
                time.sleep(max(start + PERIOD - time.monotonic(), 0))

        visitors = [pool.submit(visit_again_and_again) for _ in range(VISITORS)]
        minutes = []
        try:
            for minute in range(1, MINUTES + 1):
                samples = []
                for _ in range(60):
                    time.sleep(1)
                    # Without mapped code, which the kernel may drop and so hide a leak.
                    samples.append((mebibytes(pid, "RssAnon"), open_files(pid)))
                memory, files = map(median, zip(*samples, strict=True))
                minutes.append((memory, files))
                bench.note(f"Minute {minute}", f"{memory:.1f} MiB, {files:.0f} open files")
                for visitor in visitors:
                    if visitor.done():
                        visitor.result()
        finally:
            end = 0
        for route in routes:
            route.verify(sign_in(route, 0)[0])
    bench.note("Visits", f"{next(numbers):,}, each with {SIGN_ONS} sign-ons")
    # Caches and pools fill at first.
    (memory_before, files_before), (memory, files) = minutes[MINUTES // 2 - 1], minutes[-1]
    bench.at_most("Growth of memory in the second half", memory - memory_before, 2, "MiB")
    bench.at_most("Growth of open files in the second half", files - files_before, 2, "")
