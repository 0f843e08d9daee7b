"""One installation, with SQLite and the private slapd."""

import http.client
import os
import shutil
import signal
import sqlite3
import tomllib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote, urlsplit

from . import people
from .process import Command, free_port, run, running, wait_until

BASE = "dc=example,dc=org"


class Matric:
    def __init__(self, binary: Path, folder: Path) -> None:
        self.binary, self.folder = binary, folder
        self.ldap_socket = folder / "directory/ldapi"
        self.ldap_url = f"ldapi://{quote(str(self.ldap_socket), safe='')}"

    def create(self, key_bits: int = 2048, read_hashes: bool = False) -> "Matric":
        shutil.rmtree(self.folder, ignore_errors=True)
        url = f"http://127.0.0.1:{free_port()}"
        self.run("init", "--url", url, "--scope", "example.org", "--key-bits", str(key_bits))
        with (self.folder / "matric.toml").open("a") as settings:
            # The daily check would fall into some round, and is measured by itself.
            settings.write("\n[directory]\ncheck_every_hours = 0\n")
            settings.write("read_hashes = true\n" if read_hashes else "")
        # The first start sets up the directory.
        with self.serving():
            return self

    def fill(self, count: int = 1000) -> "Matric":
        people.write_csv(self.folder / "people.csv", count)
        with self.without_leftovers():
            self.run("person", "import", self.folder / "people.csv")
        return self

    @property
    def url(self) -> str:
        return str(tomllib.loads((self.folder / "matric.toml").read_text())["url"])

    @property
    def slapd_pid(self) -> int:
        return int((self.folder / "directory/slapd.pid").read_text())

    def command(self, *arguments: str | Path) -> Command:
        return [self.binary, "--dir", self.folder, *arguments]

    def run(self, *arguments: str | Path) -> str:
        return run(*self.command(*arguments))

    def database(self) -> closing[sqlite3.Connection]:
        return closing(sqlite3.connect(f"file:{self.folder}/matric.db?mode=ro", uri=True))

    def _has_backlog(self) -> bool:
        waiting = "SELECT 1 FROM jobs WHERE kind IN ('match', 'push') LIMIT 1"
        with self.database() as database:
            return database.execute(waiting).fetchone() is not None

    @contextmanager
    def without_leftovers(self) -> Iterator[None]:
        """A command that is stopped leaves its slapd running."""
        try:
            yield
        finally:
            with suppress(OSError):
                if str(self.folder) in Path(f"/proc/{self.slapd_pid}/cmdline").read_text():
                    os.kill(self.slapd_pid, signal.SIGTERM)

    def _is_ready(self) -> bool:
        with closing(http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=5)) as server:
            server.request("GET", "/readyz")
            return server.getresponse().status == 200

    @contextmanager
    def serving(self, patience: float = 120) -> Iterator[int]:
        """Gives the process's id, once it has no background work left."""
        with running(self.command("serve"), self.folder / "serve.log") as process:
            wait_until(self._is_ready, f"Matric in {self.folder}")
            wait_until(lambda: not self._has_backlog(), "the backlog", patience)
            yield process.pid
