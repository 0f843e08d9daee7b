"""Attempts that start at a fixed rate, so that one which hangs does not hold up the next."""

import itertools
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from http.client import HTTPException

from .browser import Front, Unexpected
from .mail import MailServer
from .people import Person, SignedOut

SIGN_ON, SIGN_IN, REGISTRATION, CHANGE = KINDS = (
    "sign-on",
    "sign-in",
    "registration",
    "password change",
)
REGULARS = 6
# For each kind.
MOST_AT_ONCE = 40


@dataclass
class Attempt:
    kind: str
    start: float
    end: float
    error: Exception | None


class Load:
    def __init__(self, front: Front, mail: MailServer) -> None:
        self._front, self._mail = front, mail
        self.people: list[Person] = []
        self.attempts: list[Attempt] = []
        # Each changes her password once, so that no later change can hide a lost one.
        self._unchanged: deque[Person] = deque()
        self._stopping = threading.Event()
        self._pacers: list[threading.Thread] = []
        for _ in range(REGULARS + 20):
            self._register()
        self.regulars = [self._unchanged.popleft() for _ in range(REGULARS)]

    def start(self) -> None:
        returning, signing_in = itertools.cycle(self.regulars), itertools.cycle(self.regulars)
        work: list[tuple[str, float, Callable[[], object]]] = [
            (SIGN_ON, 0.5, lambda: next(returning).sign_on()),
            (SIGN_IN, 0.5, lambda: next(signing_in).sign_in()),
            (REGISTRATION, 1, self._register),
            (CHANGE, 2, lambda: self._unchanged.popleft().change_password()),
        ]
        self._pacers = [threading.Thread(target=self._pace, args=one, daemon=True) for one in work]
        for pacer in self._pacers:
            pacer.start()

    def stop(self) -> None:
        self._stopping.set()
        for pacer in self._pacers:
            pacer.join()

    def has_succeeded(self, kind: str, since: float) -> bool:
        return any(a.kind == kind and a.start > since and not a.error for a in self.attempts)

    def longest_gap(self, kind: str, start: float, end: float) -> float:
        """The longest time in which no attempt of this kind succeeded."""
        successes = (a.end for a in self.attempts if a.kind == kind and not a.error)
        times = sorted([start, end, *(time for time in successes if start < time < end)])
        return max(later - earlier for earlier, later in itertools.pairwise(times))

    def _register(self) -> None:
        self.people.append(person := Person(self._front))
        person.register(self._mail)
        self._unchanged.append(person)

    def _pace(self, kind: str, period: float, work: Callable[[], object]) -> None:
        running: list[threading.Thread] = []
        while not self._stopping.wait(period):
            running = [thread for thread in running if thread.is_alive()]
            if len(running) < MOST_AT_ONCE and (kind != CHANGE or self._unchanged):
                running.append(threading.Thread(target=self._try, args=[kind, work], daemon=True))
                running[-1].start()
        for thread in running:
            thread.join()

    def _try(self, kind: str, work: Callable[[], object]) -> None:
        start, error = time.monotonic(), None
        try:
            work()
        except (OSError, HTTPException, Unexpected, SignedOut) as raised:
            error = raised
        self.attempts.append(Attempt(kind, start, time.monotonic(), error))
