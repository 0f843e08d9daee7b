"""The server's resident memory, idle and under load."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

from . import partners
from .load import SignOns, repeat, sign_in
from .process import CORES, mebibytes
from .run import Run


def measure(bench: Run) -> None:
    for read_hashes in (False, True):
        way = "with read_hashes" if read_hashes else "by bind"
        matric = bench.matric("memory").create(read_hashes=read_hashes).fill()
        with matric.serving() as pid, ThreadPoolExecutor() as pool:
            route = partners.trust(matric)
            bench.at_most(f"Idle, {way}", mebibytes(pid, "VmRSS"), 40, "MiB")
            bench.note("  without mapped code", f"{mebibytes(pid, 'RssAnon'):.0f} MiB")
            bench.note("  slapd", f"{mebibytes(matric.slapd_pid, 'VmRSS'):.0f} MiB")
            sign_ons = pool.submit(SignOns(route).round, 2 * bench.seconds, connections=256)
            repeat(partial(sign_in, route), 4 * CORES, 2 * bench.seconds)
            sign_ons.result()
            bench.at_most(f"Peak under load, {way}", mebibytes(pid, "VmHWM"), 150, "MiB")
            bench.note("  slapd", f"{mebibytes(matric.slapd_pid, 'VmHWM'):.0f} MiB")
