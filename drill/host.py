"""A test host, and commands on it."""

import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


class DrillError(Exception):
    """The drill cannot go on."""


def say(text: str) -> None:
    print(f"{time.strftime('%H:%M:%S')} {text}")


def run(*command: str | Path, stdin: str = "", exits: tuple[int, ...] = (0,)) -> str:
    done = subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=1200)
    if done.returncode not in exits:
        words = " ".join(map(str, command))
        raise DrillError(f"`{words}` exited {done.returncode}\n{done.stdout}{done.stderr}")
    return done.stdout


def eventually(look: Callable[[], T | None], what: str, seconds: float = 180) -> T:
    deadline = time.monotonic() + seconds
    while True:
        try:
            if found := look():
                return found
            cause = ""
        except (DrillError, OSError) as error:
            cause = f": {error}"
        if time.monotonic() > deadline:
            raise DrillError(f"waited {seconds} s for {what}{cause}")
        time.sleep(0.5)


class Host:
    def __init__(self, folder: Path, number: int) -> None:
        self.number, self.name = number, f"id{number}.example.org"
        self.address = f"192.0.2.1{number}"
        self._folder = folder / str(number)
        self.root = self._folder / "root"
        self._systemd = eventually(self._find_systemd, f"{self.name} to boot", 60)
        eventually(lambda: self.run("systemctl", "is-active", "multi-user.target"), "systemd", 60)

    def _find_systemd(self) -> str | None:
        parent = (self._folder / "pid").read_text().strip()
        children = Path(f"/proc/{parent}/task/{parent}/children").read_text().split()
        is_systemd = children and Path(f"/proc/{children[0]}/comm").read_text() == "systemd\n"
        return children[0] if is_systemd else None

    def run(self, *command: str, exits: tuple[int, ...] = (0,)) -> str:
        environment = ["env", "-i", "PATH=/usr/sbin:/usr/bin", "HOME=/root", "LANG=C.UTF-8"]
        return run("nsenter", "-t", self._systemd, "-a", *environment, *command, exits=exits)

    def matric(self, *arguments: str, user: str = "matric") -> str:
        return self.run("runuser", "-u", user, "--", "matric", f"--dir=/var/lib/{user}", *arguments)

    def forbid_restart(self, service: str) -> None:
        lines = r"[Service]\nRestart=no\n"
        folder = f"/run/systemd/system/{service}.service.d"
        self.run("sh", "-c", f"mkdir -p {folder} && printf '{lines}' > {folder}/zz-drill.conf")
        self.run("systemctl", "daemon-reload")

    def kill(self, service: str) -> None:
        self.run("systemctl", "kill", "--signal=KILL", service)

    def revive(self, service: str) -> None:
        was_running = self.run("systemctl", "is-active", service, exits=(0, 3)) == "active\n"
        self.run("rm", f"/run/systemd/system/{service}.service.d/zz-drill.conf")
        self.run("systemctl", "daemon-reload")
        self.run("systemctl", "start", service)
        if was_running:
            raise DrillError(f"{service} on {self.name} did not stay dead")

    def plug(self, is_in: bool) -> None:
        """Off the bridge it still has a link, so it learns of the cut only by the silence."""
        place = ["master", "bridge0"] if is_in else ["nomaster"]
        run("ip", "link", "set", f"host{self.number}", *place)
