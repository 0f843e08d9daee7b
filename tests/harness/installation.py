"""One Matric, as an operator has it: a folder, the commands and the server."""

import json
import os
import shlex
import shutil
import signal
import sqlite3
import subprocess
from contextlib import ExitStack, closing
from functools import cached_property
from pathlib import Path

import requests

from .browser import Browser
from .certificates import KeyPair
from .clock import Clock
from .directory import Directory
from .federation import Federation
from .mailbox import Mailbox
from .partner import Partner
from .people import SCOPE, Person
from .ports import free_port
from .postgres import Postgres
from .process import Process, as_user, hand_over, scratch_folder
from .saml import Metadata
from .scripted_idp import ScriptedIdp
from .slapd import Slapd
from .waiting import PATIENCE, eventually

PROJECT = Path(__file__).parents[2]
PROGRAM = Path(os.environ.get("MATRIC_BIN", PROJECT / "target/debug/matric")).resolve()


class Installation:
    """`user` is who runs it when the tests run as root. Passkeys need `host` to be a name."""

    def __init__(
        self, database="sqlite", movable_clock=False, https=False, user=None, host="127.0.0.1"
    ):
        assert PROGRAM.exists(), f"{PROGRAM} is missing: run cargo build, or set MATRIC_BIN"
        self._cleanup, self._user, self._server = ExitStack(), user, None
        # For the test's own files. Matric's are in `data`.
        self.folder = self._cleanup.enter_context(scratch_folder())
        self.data, self._log = self.folder / "data", self.folder / "log"
        self._log.touch()
        programs = self.folder / "bin"
        programs.mkdir()
        # Another user may be unable to reach the checkout.
        self._program = shutil.copy(PROGRAM, programs) if as_user(user) else PROGRAM
        self.port = free_port(4)
        self.url = f"{'https' if https else 'http'}://{host}:{self.port}"
        self.tls = KeyPair(self.folder, "tls") if https else None
        self.clock = Clock(self.folder / "clock", movable_clock)
        self.mailbox = Mailbox(self.data / "mail")
        self.directory = Directory(self.data, programs)
        self.postgres = Postgres() if database == "postgresql" else None
        if self.postgres:
            self._cleanup.callback(self.postgres.close)
        self._cleanup.callback(self.directory.kill)
        self._cleanup.callback(self.stop)
        self.environment = {"PATH": f"{programs}:{os.defpath}", "MATRIC_DIR": str(self.data)}
        self.environment |= self.clock.environment
        # By default it reserves 1 GiB at once, which a later cap on memory would not take back.
        self.environment["MIMALLOC_ARENA_RESERVE"] = "32MiB"
        hand_over(self.folder, user)

    def init(self, **tables):
        """Runs `matric init`, then adds tables to matric.toml."""
        database = ["--database", self.postgres.url] if self.postgres else []
        self.run("init", "--url", self.url, "--scope", SCOPE, "--key-bits", 2048, *database)
        self._initial_settings = (self.data / "matric.toml").read_text()
        self.configure(**tables)

    def configure(self, **tables):
        """Replaces the tables that were added before. A running server must be restarted."""
        if self.tls:
            files = {"tls_certificate": self.tls.certificate, "tls_key": self.tls.key}
            tables["server"] = files | tables.get("server", {})
        lines = [self._initial_settings]
        for table, settings in tables.items():
            lines.append(f"[{table}]")
            lines += [f"{key} = {json.dumps(v, default=str)}" for key, v in settings.items()]
        (self.data / "matric.toml").write_text("\n".join(lines) + "\n")

    def run(self, *arguments, stdin="", exits=0):
        """Runs a command and checks its exit code, where None allows any but a crash."""
        result = subprocess.run(
            [self._program, *map(str, arguments)],
            input=stdin,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
            cwd=self.folder,
            env=self.environment,
            **as_user(self._user),
        )
        allowed = [0, 1, 2] if exits is None else [exits]
        assert result.returncode in allowed, f"matric {arguments}:\n{result.stdout}{result.stderr}"
        return result

    def json(self, *arguments, **options):
        return json.loads(self.run(*arguments, "--json", **options).stdout)

    def start(self, *command):
        """Runs `matric serve`, or another command that serves, until it is ready."""
        command = [self._program, *map(str, command or ["serve"])]
        options = {"cwd": self.folder, "env": self.environment}
        self._server = Process(command, self._log, self._user, **options)
        self._server.wait_until(self.is_ready, "Matric to be ready")

    def stop(self, how=signal.SIGTERM):
        """Returns the exit code."""
        server, self._server = self._server, None
        if not server:
            return None
        return server.stop(how)

    def send_signal(self, how):
        """Does not wait for what follows."""
        self._server.child.send_signal(how)

    def restart(self):
        self.stop()
        self.start()

    def is_ready(self):
        try:
            return self.open("/readyz").status == 200
        except requests.ConnectionError:
            return False

    @property
    def log(self):
        return self._log.read_text()

    def query(self, sql):
        """Rows from the registry's database, for what no command shows."""
        if self.postgres:
            return self.postgres.query(sql)
        with closing(sqlite3.connect(self.data / "matric.db")) as connection:
            return connection.execute(sql).fetchall()

    def execute(self, sql):
        """Changes the database behind Matric's back."""
        if self.postgres:
            self.postgres.query(sql)
            return
        with closing(sqlite3.connect(self.data / "matric.db", timeout=PATIENCE)) as connection:
            connection.executescript(sql)

    def findings(self, check, status):
        """What `matric check` says under one heading, as one text."""
        found = self.json("check", exits=None)["findings"]
        return "\n".join(f["detail"] for f in found if (f["check"], f["status"]) == (check, status))

    def browser(self, **options):
        return Browser(trusts=str(self.tls.certificate) if self.tls else True, **options)

    def open(self, path):
        """Opens a page in a new browser."""
        return self.browser().open(self.url + path)

    @cached_property
    def metadata(self):
        """As it was when first asked for."""
        return self.fetch_metadata()

    def fetch_metadata(self, path="/idp/metadata"):
        return Metadata(self.open(path).response.content)

    def add_person(self, **details):
        person = Person(**details)
        command = ["person", "add", "--email", person.email, f"--surname={person.surname}"]
        command += [f"--given-name={person.given_name}"] if person.given_name else []
        person.id = self.json(*command, "--password-stdin", stdin=f"{person.password}\n")["id"]
        return person

    def new_partner(self, name="Admissions Office", **options):
        """A scripted partner that is not trusted yet."""
        return self._own(Partner(self.metadata, self.clock, name, **options))

    def add_partner(self, name="Admissions Office", release=None, settings="", **options):
        return self.trust(self.new_partner(name, **options), release, settings)

    def new_idp(self, key, **options):
        """A scripted IdP on this installation's clock, which is not trusted yet."""
        idp = self._own(ScriptedIdp(key, **options))
        idp.now = self.clock.now
        return idp

    def new_federation(self, key, *entities):
        """A federation that publishes these, and is not trusted yet."""
        federation = self._own(Federation(key, self.clock))
        federation.publish(*entities)
        return federation

    def trust_federation(self, federation, name, *options, exits=0):
        source = federation.origin if "--mdq" in options else federation.url
        command = ["federation", "add", source, "--cert", federation.key.certificate]
        return self.run(*command, "--name", name, *options, exits=exits)

    def add_slapd(self):
        """A server for `directory.urls`."""
        return self._own(Slapd(self))

    def add_peer(self, kind, release=None, settings=""):
        return self.trust(self._own(kind(self.metadata)), release, settings)

    def trust(self, partner, release=None, settings=""):
        """Runs `matric partner add` with `settings` as its options, and waits for the server."""
        file = self.folder / "partner.xml"
        file.write_text(partner.metadata)
        options = shlex.split(settings) + (["--release", release] if release else [])
        self.run("partner", "add", file, *options)
        eventually(lambda: self.browser().open(partner.url).status == 200, "the new partner")
        return partner

    def set_partner(self, partner, settings):
        self.run("partner", "set", partner.entity_id, *shlex.split(settings))
        self.await_partners()

    def await_partners(self):
        """The server reads all partners at once, so one added now shows that it has caught up."""
        self.add_partner("Marker")

    def close(self):
        log = self.log
        self._cleanup.close()
        assert "panicked at" not in log

    def _own(self, partner):
        self._cleanup.callback(partner.close)
        return partner
