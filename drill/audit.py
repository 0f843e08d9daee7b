"""What must hold when the load has ended. Each check gives a line for the table, and its faults."""

import csv
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from .browser import Unexpected
from .cluster import Cluster
from .host import DrillError, Host, eventually
from .load import Load
from .mail import MailServer
from .people import Person, SignedOut


def _signs_in_as(person: Person) -> str | None:
    for password in filter(None, [person.password, person.unconfirmed_password]):
        with suppress(Unexpected):
            return person.sign_in(password)
    return None


def _entries(host: Host) -> set[frozenset[str]]:
    dump = host.run(
        *("ldapsearch", "-QLLL", "-Y", "EXTERNAL", "-H", "ldapi:///", "-o", "ldif-wrap=no"),
        *("-b", "dc=example,dc=org", "*", "entryUUID"),
    )
    return {frozenset(entry.splitlines()) for entry in dump.strip().split("\n\n")}


def _differs_from_registry(host: Host) -> bool:
    try:
        host.matric("directory", "check", "--server", f"ldaps://{host.name}")
    except DrillError as error:
        print(error)
        return True
    return False


def audit(cluster: Cluster, load: Load, mail: MailServer) -> Iterator[tuple[str, int]]:
    first = cluster.hosts[0]

    def waiting() -> float:
        return sum(n for name, n in cluster.metrics(first).items() if "outbox_jobs" in name)

    eventually(lambda: not waiting(), "the outbox to empty")
    promised = [person for person in load.people if person.was_promised_mail]
    yield f"Mails lost, of {len(promised)}", sum(not mail.has_code(one.email) for one in promised)

    rows = list(csv.DictReader(first.matric("person", "export").lstrip("\ufeff").splitlines()))
    stored = {row["email"]: row["id"] for row in rows}
    confirmed = [person for person in load.people if person.has_account]
    with ThreadPoolExecutor(3) as pool:
        sent = list(pool.map(_signs_in_as, confirmed))
    lost = [
        person
        for person, identifier in zip(confirmed, sent, strict=True)
        if not identifier
        or {identifier} != {stored.get(person.email), person.identifier or identifier}
    ]
    changed = [person for person in confirmed if person.has_changed_password]
    yield f"Confirmed accounts lost, of {len(confirmed)}", len(lost)
    yield f"Confirmed password changes lost, of {len(changed)}", sum(one in lost for one in changed)

    issued = {(row["id"], row["email"]) for row in rows}
    issued |= {(person.identifier, person.email) for person in confirmed if person.identifier}
    holders = Counter(identifier for identifier, _ in issued)
    yield f"Identifiers issued twice, of {len(holders)}", sum(n > 1 for n in holders.values())

    yield "Sessions signed out", sum(isinstance(one.error, SignedOut) for one in load.attempts)

    copies = [_entries(host) for host in cluster.hosts]
    differing = set[frozenset[str]]().union(*(copy ^ copies[0] for copy in copies))
    yield f"Entries that differ between directories, of {len(copies[0])}", len(differing)
    yield (
        "Directories that differ from the registry",
        sum(map(_differs_from_registry, cluster.hosts)),
    )
