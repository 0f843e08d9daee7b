"""Caps and measures a running server's memory and processor time."""

import os
import re
import resource
from pathlib import Path

KIB, MIB = 2**10, 2**20
SPARE_MEMORY, CPU_SECONDS = 192 * MIB, 30


def memory(server, kind="VmHWM"):
    """In bytes. By default, the most that it has ever had resident."""
    status = Path(f"/proc/{server._server.child.pid}/status").read_text()
    return int(re.search(rf"{kind}:\s*(\d+)", status)[1]) * KIB


def processor_seconds(server):
    fields = Path(f"/proc/{server._server.child.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def capped(server):
    """From now on, the kernel ends it if it takes more."""
    pid, data = server._server.child.pid, memory(server, "VmData") + SPARE_MEMORY
    resource.prlimit(pid, resource.RLIMIT_DATA, (data, data))
    resource.prlimit(pid, resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    resource.prlimit(pid, resource.RLIMIT_CORE, (0, 0))
    return server
