"""Ten times as many password sign-ins as can be hashed."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from . import partners, people
from .browser import Browser, Page
from .load import SignOns, percentile, repeat, sign_in
from .process import CORES, mebibytes
from .run import Run

FACTOR = 10
MAX_CLIENTS = 1000
Answer = tuple[Page, float]


def _crowd(url: str, rate: float, seconds: int) -> tuple[list[Answer], float]:
    """Sends the form at a steady rate, whatever comes back. Also returns the rate achieved."""
    with Browser(url) as browser:
        fields = browser.open("/login").hidden_fields() | {"password": people.PASSWORD}

    def attempt(number: int, due: float) -> Answer:
        with browser.copy() as hers:
            page = hers.open("/login", fields | {"username": people.login(number % 1000)})
        return page, (time.monotonic() - due) * 1000

    attempts: list[Future[Answer]] = []
    start = time.monotonic()
    with ThreadPoolExecutor(MAX_CLIENTS) as pool:
        for number in range(int(rate * seconds)):
            due = start + number / rate
            time.sleep(max(due - time.monotonic(), 0))
            attempts.append(pool.submit(attempt, number, due))
        achieved = len(attempts) / (time.monotonic() - start)
    return [each.result() for each in attempts], achieved


def measure(bench: Run) -> None:
    matric, seconds = bench.matric("overloaded").create().fill(), 5 * bench.seconds
    with matric.serving() as pid, ThreadPoolExecutor() as pool:
        route = partners.trust(matric)
        capacity = partial(repeat, partial(sign_in, route), 3 * CORES, bench.seconds)
        sign_ons, before = SignOns(route), capacity().rate
        signed_in = pool.submit(sign_ons.round, seconds, connections=1)
        start = time.monotonic()
        answers, offered = _crowd(matric.url, FACTOR * before, seconds)
        elapsed, through = time.monotonic() - start, signed_in.result()
        after = capacity().rate
        peak, slapd_peak = mebibytes(pid, "VmHWM"), mebibytes(matric.slapd_pid, "VmHWM")

    shed = [wait for page, wait in answers if page.status == 503 and page.retry_after]
    served = [wait for page, wait in answers if (page.status, page.path) == (200, "/account")]
    bench.note("Capacity, and what was offered", f"{before:.0f}/s, {offered:.0f}/s for {seconds} s")
    bench.note("Signed in", f"{len(served) / elapsed:.0f}/s, p99 {percentile(served, 0.99):.0f} ms")
    bench.note("Told to try again", f"{len(shed):,}, p50 {percentile(shed, 0.5):.0f} ms")
    bench.at_most("  p99", percentile(shed, 0.99), 250, "ms")
    bench.at_most("Any other answer", len(answers) - len(shed) - len(served), 0, "")
    bench.note("Sign-ons meanwhile, none failed", f"{through.rate:.0f}/s, p50 {through.p50:.1f} ms")
    bench.at_most("  p99", through.p99, 250, "ms")
    bench.at_most("Peak memory", peak, 150, "MiB")
    bench.note("  slapd", f"{slapd_peak:.0f} MiB")
    bench.at_least("Capacity straight afterwards", 100 * after / before, 80, "%")
