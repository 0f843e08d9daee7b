"""The drill itself: deploy, break, measure."""

import time
from collections import Counter
from pathlib import Path

from .audit import audit
from .browser import Front
from .cluster import ADDRESS, Cluster
from .deployment import apply, have_converged, public_certificate, service_hiera
from .failures import Failure, failures
from .host import DrillError, Host, eventually, say
from .load import CHANGE, KINDS, REGISTRATION, SIGN_IN, SIGN_ON, Load
from .mail import MailServer

TARGETS = {SIGN_ON: 10, SIGN_IN: 10, REGISTRATION: 45, CHANGE: 45}
# A failure lasts longer than any target, unless everything works again sooner.
SHORTEST, LONGEST = 15, 60


def deploy(folder: Path, hosts: list[Host]) -> Cluster:
    hiera = service_hiera(folder, "three-hosts.yaml", hosts)
    if not (folder / "deployed").exists():
        say("Applying Puppet on all three at once")
        apply(hosts, hiera)
        eventually(Cluster(hosts).is_whole, "the cluster to form")
        eventually(lambda: have_converged(hosts), "the partners")
        say("Applying it again, which must change nothing")
        apply(hosts, hiera, may_change=False)
        hosts[-1].matric("check")
        (folder / "deployed").touch()
    return Cluster(hosts)


def await_successes(load: Load, kinds: list[str], since: float, least: float) -> None:
    while (passed := time.monotonic() - since) < LONGEST:
        if passed > least and all(load.has_succeeded(kind, since) for kind in kinds):
            return
        time.sleep(0.5)


def measure(failure: Failure, cluster: Cluster, load: Load) -> dict[str, float]:
    """The longest gap of each kind, from the failure until the cluster is whole again."""
    with failure.cause() as struck:
        start = time.monotonic()
        say(f"{failure.title} {' '.join(host.name for host in struck)}")
        going_on = [kind for kind in KINDS if kind not in failure.stops]
        await_successes(load, going_on, start, SHORTEST * (2 if failure.stops else 1))
        mended = time.monotonic()
    eventually(cluster.is_whole, "the cluster to be whole again")
    await_successes(load, list(KINDS), time.monotonic(), 3)
    end = time.monotonic()

    during = [attempt for attempt in load.attempts if start < attempt.end < end]
    for text, count in Counter(f"{a.kind}: {a.error!r}" for a in during if a.error).most_common():
        print(f"{count:12} {text}")
    if any(
        a.kind in failure.stops and start < a.start and a.end < mended
        for a in during
        if not a.error
    ):
        raise DrillError("something worked that this failure should have stopped")
    return {
        kind: load.longest_gap(kind, mended if kind in failure.stops else start, end)
        for kind in KINDS
    }


def drill(folder: Path, chosen: list[str]) -> bool:
    mail = MailServer(public_certificate(folder))
    cluster = deploy(folder, [Host(folder, number) for number in (1, 2, 3)])
    known = failures(cluster, mail)
    if not known.keys() >= set(chosen):
        raise DrillError(f"--only takes {', '.join(known)}")
    eventually(cluster.is_whole, "the cluster to be whole")

    say("Starting the load")
    load = Load(Front(ADDRESS, public_certificate(folder)), mail)
    load.start()
    gaps = {known[name].title: measure(known[name], cluster, load) for name in chosen or known}
    load.stop()

    print(f"\n| longest gap, in s | {' | '.join(KINDS)} |\n|---{'|--:' * len(KINDS)}|")
    for title, row in gaps.items():
        cells = (f"{gap:.1f}{' MISSED' * (gap > TARGETS[kind])}" for kind, gap in row.items())
        print(f"| {title} | {' | '.join(cells)} |")
    print(f"| Target | {' | '.join(str(TARGETS[kind]) for kind in KINDS)} |\n")
    faults = sum(gap > TARGETS[kind] for row in gaps.values() for kind, gap in row.items())

    print("| at the end | count |\n|---|--:|")
    for title, count in audit(cluster, load, mail):
        print(f"| {title} | {count}{' MISSED' * bool(count)} |")
        faults += count
    failed = sum(bool(attempt.error) for attempt in load.attempts)
    print(f"\n{len(load.attempts)} attempts, of which {failed} failed")
    return not faults
