"""Verifying and loading a large federation."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from statistics import median

from . import aggregate, partners
from .browser import Browser
from .load import SignOns
from .matric import Matric
from .process import BenchError, forget_peak, mebibytes, timed, wait_until
from .run import Run


def _during_refresh(bench: Run, matric: Matric) -> None:
    """The server sees that the file has changed, and loads it again by itself."""
    file, _ = aggregate.make(bench.folder)
    (copy,) = matric.folder.glob("state/federations/*/*.xml")

    def refresh() -> None:
        before = copy.stat().st_ino
        with file.open("a") as changed:
            changed.write("\n")
        wait_until(lambda: copy.stat().st_ino != before, "the refresh")

    with matric.serving() as pid, ThreadPoolExecutor() as pool:
        route = partners.trust(matric)
        member = replace(route, partner=aggregate.entity_id(aggregate.ENTITIES - 1))
        with Browser(matric.url) as browser:
            wait_until(lambda: browser.open(member.request()).status == 200, member.partner)
        sign_ons = SignOns(route)
        calm = sign_ons.round(bench.seconds, connections=2)
        forget_peak(pid)
        load = pool.submit(sign_ons.round, 3 * bench.seconds, connections=2)
        refreshes = 0
        while not load.done():
            refresh()
            refreshes += 1
        busy, peak = load.result(), mebibytes(pid, "VmHWM")
    for name, result in (("Sign-on, no refresh", calm), (f"During {refreshes} refreshes", busy)):
        bench.note(name, f"p50 {result.p50:.1f} ms, p99 {result.p99:.1f} ms")
    bench.at_most("Slowest sign-on during a refresh", busy.longest, 250, "ms")
    bench.at_most("Peak memory of the server meanwhile", peak, 150, "MiB")


def measure(bench: Run) -> None:
    file, certificate = aggregate.make(bench.folder)
    bench.note("Aggregate", f"{aggregate.ENTITIES:,} entities, {file.stat().st_size / 1e6:.0f} MB")
    matric = bench.matric("federated").create().fill()
    add = matric.command("federation", "add", file, "--cert", certificate, "--json")
    verify = ["xmlsec1", "--verify", "--pubkey-cert-pem", str(certificate), *aggregate.ROOT_ID]
    ours, theirs = [], []
    for _ in range(bench.rounds):
        seconds, peak, output = timed(*add)
        if f": {aggregate.ENTITIES}," not in output:
            raise BenchError(f"not every entity was loaded: {output}")
        ours.append((seconds, peak))
        theirs.append(timed(*verify, file)[:2])
    (seconds, peak), (peer_seconds, peer_peak) = (
        map(median, zip(*taken, strict=True)) for taken in (ours, theirs)
    )
    bench.note("matric federation add", f"{seconds:.2f} s, {peak:.0f} MiB")
    bench.note("xmlsec1 --verify", f"{peer_seconds:.2f} s, {peer_peak:.0f} MiB")
    bench.at_least("Speed against xmlsec1", peer_seconds / seconds, 2, "×")
    bench.at_most("Peak memory", peak, 100, "MiB")
    _during_refresh(bench, matric)
