"""A large population against smaller ones."""

import json
import secrets
import subprocess
import time
from functools import partial
from statistics import median

from . import bulk, partners, people, staff
from .browser import Browser
from .load import SignOns, interleave
from .matric import Matric
from .process import BenchError
from .run import Run

LDAPADD_ENTRIES = 2000
# One letter, common names, a common and a rare one, two words that never meet, and an address.
SEARCHES = ["m", "smith", "maria smith", "zoe muller", "ka ro", "smith zzz", people.login(7)]


def _populated(bench: Run, count: int) -> tuple[Matric, dict[str, bulk.Cost]]:
    """A population that a kept folder has is used again, with the costs measured then."""
    matric = bench.matric(f"people-{count}")
    kept = matric.folder / "costs.json"
    if not kept.exists():
        kept.write_text(json.dumps(bulk.load(matric.create(), count), default=vars))
    costs = {name: bulk.Cost(**cost) for name, cost in json.loads(kept.read_text()).items()}
    for name, cost in costs.items():
        figures = (
            f"{cost.seconds:,.1f} s, {cost.cpu_seconds:,.1f} s of CPU, {cost.peak_mib:.0f} MiB"
        )
        bench.note(f"{name} of {count:,}", figures)
    return matric, costs


def _against_ldapadd(bench: Run) -> None:
    ours, theirs = [], []
    for _ in range(bench.rounds):
        source = bench.matric("pushed").create()
        ours.append(bulk.load(source, LDAPADD_ENTRIES)["Push"].seconds)
        theirs.append(bulk.ldapadd_seconds(source, bench.matric("added").create()))
    push, ldapadd = median(ours), median(theirs)
    bench.note(f"Push and ldapadd of {LDAPADD_ENTRIES:,}", f"{push:.2f} s and {ldapadd:.2f} s")
    bench.at_least("Speed of the push against ldapadd", ldapadd / push, 1, "×")


def _searches(bench: Run, matric: Matric) -> None:
    def milliseconds(text: str) -> float:
        start = time.monotonic()
        page = browser.open(f"/admin/people?q={text.replace(' ', '+')}")
        if page.status != 200 or not page.path.startswith("/admin/people"):
            raise BenchError(f"a search ended with {page.status} at {page.path}")
        return (time.monotonic() - start) * 1000

    with Browser(matric.url) as browser:
        staff.appoint_and_sign_in(matric, browser)
        for text in SEARCHES:
            taken = median(milliseconds(text) for _ in range(bench.rounds))
            bench.at_most(f'Search for "{text}"', taken, 100, "ms")


def _duplicate_check(matric: Matric) -> float:
    """Milliseconds from when her job was last seen unclaimed until it was gone."""
    email = f"maria.smith.{secrets.token_hex(4)}@example.org"
    details = "--given-name Maria --surname Smith --birth-date 2008-08-01 --mobile +447400000000"
    job = "SELECT run_at > created_at FROM jobs WHERE kind = 'match' ORDER BY id DESC LIMIT 1"
    command = matric.command("person", "add", "--email", email, *details.split())
    with (
        matric.database() as database,
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as adding,
    ):
        was_seen, unclaimed_at = False, time.monotonic()
        while True:
            now, has_ended = time.monotonic(), adding.poll() is not None
            state = database.execute(job).fetchone()
            if state is None and (was_seen or has_ended):
                break
            was_seen |= state is not None
            if state != (1,):
                unclaimed_at = now
            time.sleep(0.001)
        taken = time.monotonic() - unclaimed_at
    if adding.returncode:
        raise BenchError("a person could not be added")
    return taken * 1000


def measure(bench: Run) -> None:
    _against_ldapadd(bench)
    _, tenth = _populated(bench, bench.people // 10)
    large, whole = _populated(bench, bench.people)
    for name, cost in whole.items():
        growth = cost.seconds / tenth[name].seconds
        bench.at_most(f"{name}: time for ten times as many", growth, 15, "×")
        bench.at_most(f"{name}: memory", cost.peak_mib / tenth[name].peak_mib, 1.5, "×")

    small = bench.matric("small").create().fill()
    start = time.monotonic()
    with large.serving(patience=60 + bench.people / 20), small.serving():
        bench.note("Waiting for the duplicate checks of all", f"{time.monotonic() - start:,.0f} s")
        for name in ("matric.db", "directory/data/data.mdb"):
            bench.note(name, f"{(large.folder / name).stat().st_blocks * 512 / 2**30:.2f} GiB")
        contenders = {
            f"Sign-on among {count:,}": partial(
                SignOns(partners.trust(matric)).round, bench.seconds
            )
            for count, matric in ((1000, small), (bench.people, large))
        }
        few, many = (each.rate for each in interleave(contenders, bench.rounds).values())
        bench.at_least(f"Sign-on among {bench.people:,} against 1,000", 100 * many / few, 90, "%")
        _searches(bench, large)
        taken = median(_duplicate_check(large) for _ in range(bench.rounds))
        bench.at_most("Duplicate check of a new Maria Smith", taken, 100, "ms")
