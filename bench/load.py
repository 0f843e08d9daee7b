"""Rounds of load. Only successes count."""

import html
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from statistics import median

from .browser import Browser
from .process import CORES, BenchError, run
from .saml import Route

SESSIONS = 32
# Requests that are sent in turn. Neither identity provider remembers their identifiers.
REQUESTS = 2048


@dataclass
class Round:
    rate: float
    # In milliseconds.
    p50: float = 0
    p99: float = 0
    longest: float = 0


def percentile(values: list[float], share: float) -> float:
    return sorted(values)[int(share * (len(values) - 1))]


def interleave(contenders: Mapping[str, Callable[[], Round]], rounds: int) -> dict[str, Round]:
    """They take turns, so that a slow spell of the machine hits all. Returns the medians."""
    results = [{name: measure() for name, measure in contenders.items()} for _ in range(rounds)]
    medians = {}
    for name in contenders:
        taken = [result[name] for result in results]
        print(f"    {name}:", *(f"{each.rate:,.0f}" for each in taken), "per second, by round")
        figures = zip(*(vars(each).values() for each in taken), strict=True)
        medians[name] = Round(*map(median, figures))
    return medians


def sign_in(route: Route, number: int) -> tuple[str, str]:
    """In a new browser, from the partner's request to the response. Returns that and her cookie."""
    with Browser(route.url) as browser:
        response = browser.sign_in(route.request(), number).hidden_fields().get("SAMLResponse")
    if not response:
        raise BenchError(f"a sign-in at {route.url} gave no response")
    return response, browser.cookie


def repeat(work: Callable[[int], object], clients: int, seconds: float) -> Round:
    """Each client works without a pause, for one person after another."""
    numbers, start = count(), time.monotonic()

    def client(_: int) -> list[float]:
        times = []
        while (before := time.monotonic()) < start + seconds:
            work(next(numbers) % 1000)
            times.append((time.monotonic() - before) * 1000)
        return times

    with ThreadPoolExecutor(clients) as pool:
        times = [each for times in pool.map(client, range(clients)) for each in times]
    rate = len(times) / (time.monotonic() - start)
    return Round(rate, percentile(times, 0.5), percentile(times, 0.99), max(times))


class SignOns:
    """People with a live session, whom wrk sends from a partner again and again."""

    def __init__(self, route: Route) -> None:
        self._route = route
        self._file = route.certificate.with_name(f"requests-{id(self)}")
        with ThreadPoolExecutor(CORES) as pool:
            sessions = list(pool.map(lambda number: sign_in(route, number), range(SESSIONS)))
        route.verify(sessions[0][0])
        self._least_size = min(len(response) for response, _ in sessions) * 0.95
        self._cookies = [cookie for _, cookie in sessions]

    def round(self, seconds: int, connections: int = 8 * CORES) -> Round:
        cookies = self._cookies * (REQUESTS // SESSIONS)
        self._file.write_text("".join(f"{self._route.request()}\t{each}\n" for each in cookies))
        script = Path(__file__).with_name("sign_on.lua")
        options = f"-t1 -c{connections} -d{seconds} --timeout 30".split()
        arguments = [self._route.url, "--", str(self._file), str(self._least_size)]
        result = run("wrk", *options, "-s", script, *arguments).partition("RESULT")[2].split()
        good, bad, duration, p50, p99, longest = map(float, result[:6])
        if bad or not good:
            raise BenchError(f"{bad:.0f} of {good + bad:.0f} sign-ons failed at {self._route.url}")
        for response in result[6:]:
            self._route.verify(html.unescape(response))
        return Round(good / duration, p50, p99, longest)
