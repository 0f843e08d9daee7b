"""Starting programs, and reading what they use."""

import os
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

CORES = len(os.sched_getaffinity(0))
Command = list[str | Path]


class BenchError(Exception):
    """Something failed, so a figure would mean nothing."""


def run(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    if done.returncode:
        raise BenchError(f"{' '.join(map(str, command))} failed: {done.stderr[-2000:]}")
    return done.stdout


def timed(*command: str | Path) -> tuple[float, float, str]:
    """Seconds, peak MiB and output. A child of ours would count our memory as its own."""
    start = time.monotonic()
    *output, peak = run("time", "-o", "/dev/stdout", "-f", "%M", *command).splitlines()
    return time.monotonic() - start, int(peak) / 1024, "\n".join(output)


@contextmanager
def running(command: Command, log: Path) -> Iterator[subprocess.Popen[bytes]]:
    with log.open("wb") as file:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
    try:
        yield process
    finally:
        process.terminate()
        process.wait()


def wait_until(is_so: Callable[[], object], what: str, patience: float = 60) -> None:
    deadline = time.monotonic() + patience
    while True:
        with suppress(OSError):
            if is_so():
                return
        if time.monotonic() > deadline:
            raise BenchError(f"waited {patience:.0f} s in vain for {what}")
        time.sleep(0.05)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def mebibytes(pid: int, field: str) -> float:
    """VmRSS is resident now, VmHWM the peak of that, and RssAnon leaves out mapped files."""
    status = Path(f"/proc/{pid}/status").read_text()
    if field not in status:
        raise ProcessLookupError(pid)
    return int(status.partition(f"{field}:")[2].split()[0]) / 1024


def forget_peak(pid: int) -> None:
    Path(f"/proc/{pid}/clear_refs").write_text("5")


def cpu_seconds(pid: int) -> float:
    """With that of the children that have ended."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")


def open_files(pid: int) -> int:
    return len(list(Path(f"/proc/{pid}/fd").iterdir()))
