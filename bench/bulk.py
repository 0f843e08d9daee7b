"""Import, push and check of a whole population."""

import json
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from . import people
from .matric import BASE, Matric
from .process import BenchError, cpu_seconds, forget_peak, mebibytes, run, running, timed

# The import says this when the rows are in the database, and the push starts.
SAVED = "Saved."


@dataclass
class Cost:
    seconds: float = 0
    # With slapd's.
    cpu_seconds: float = 0
    # Without slapd's.
    peak_mib: float = 0


def _watch(matric: Matric, *arguments: str | Path) -> tuple[list[Cost], str]:
    """The cost of a command's phases, and its output."""
    log, phases = matric.folder / "command.log", [Cost()]
    start, cpu_before = time.monotonic(), 0.0
    with matric.without_leftovers(), running(matric.command(*arguments), log) as process:
        while process.poll() is None:
            cost = phases[-1]
            cost.seconds = time.monotonic() - start
            with suppress(OSError):
                cost.cpu_seconds = cpu_seconds(process.pid) - cpu_before
                cost.peak_mib = mebibytes(process.pid, "VmHWM")
            if len(phases) == 1 and SAVED in log.read_text():
                start, cpu_before = time.monotonic(), cost.cpu_seconds
                forget_peak(process.pid)
                phases.append(Cost())
            time.sleep(0.02)
    output = log.read_text()
    if process.returncode or "not yet in force" in output:
        raise BenchError(f"{arguments[0]} {arguments[1]} failed: {output[-2000:]}")
    return phases, output


def load(matric: Matric, count: int) -> dict[str, Cost]:
    people.write_csv(matric.folder / "people.csv", count)
    (imported, pushed), _ = _watch(matric, "person", "import", matric.folder / "people.csv")
    (checked,), output = _watch(matric, "directory", "check", "--json")
    report = json.loads(output[output.index("{") :])
    if report["checked"] != count or report["waiting"]:
        raise BenchError(f"not all {count} people are in the directory: {report}")
    return {"Import": imported, "Push": pushed, "Directory check": checked}


def ldapadd_seconds(source: Matric, empty: Matric) -> float:
    """Copies the people's entries, as the same account and into a slapd with the same settings."""
    entries, password = empty.folder / "people.ldif", empty.folder / "writer"
    with source.serving():
        search = ["-LLL", "-b", f"ou=people,{BASE}", "(objectClass=inetOrgPerson)"]
        entries.write_text(run("ldapsearch", "-QY", "EXTERNAL", "-H", source.ldap_url, *search))
    password.write_text((empty.folder / "keys/directory-writer").read_text().strip())
    writer = ["-D", f"cn=matric-writer,ou=services,{BASE}", "-y", str(password)]
    with empty.serving():
        return timed("ldapadd", "-xH", empty.ldap_url, *writer, "-f", entries)[0]
