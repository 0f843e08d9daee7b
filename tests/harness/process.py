"""Servers as child processes, and the folders that they run in."""

import os
import pwd
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from .waiting import PATIENCE, eventually

IS_ROOT = os.geteuid() == 0


def as_user(name):
    """Options for `subprocess` that give up root. Anyone else stays who they are."""
    if not (name and IS_ROOT):
        return {}
    account = pwd.getpwnam(name)
    return {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}


def hand_over(folder, user):
    if ids := as_user(user):
        for path in [folder, *folder.rglob("*")]:
            os.chown(path, ids["user"], ids["group"])


@contextmanager
def scratch_folder():
    """Under /tmp, since other users cannot reach pytest's folders and sockets need short paths."""
    folder = Path(tempfile.mkdtemp(prefix="matric-test-", dir="/tmp"))
    try:
        yield folder
    finally:
        shutil.rmtree(folder)


class Process:
    """A server in a session of its own, which appends all its output to a file."""

    def __init__(self, command, log, user=None, **options):
        self.log = log
        with log.open("ab") as output:
            self.child = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
                **as_user(user),
                **options,
            )

    @property
    def is_running(self):
        return self.child.poll() is None

    def wait_until(self, probe, what):
        def while_it_runs():
            assert self.is_running, f"{self.child.args[0]} exited:\n{self.log.read_text()}"
            return probe()

        return eventually(while_it_runs, what)

    def stop(self, how=signal.SIGTERM):
        """Signals the whole group, as a terminal does, and returns the exit code."""
        if self.is_running:
            os.killpg(self.child.pid, how)
        try:
            return self.child.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            os.killpg(self.child.pid, signal.SIGKILL)
            raise
