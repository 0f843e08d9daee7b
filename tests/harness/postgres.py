"""A database of its own on the tests' PostgreSQL, reached through a line that can be cut."""

import os
import secrets
import selectors
import socket
import subprocess
import threading
from contextlib import ExitStack, contextmanager, suppress
from urllib.parse import urlsplit

from .ports import free_port


class Relay:
    """Passes connections on to another loopback port."""

    def __init__(self, upstream):
        self.port, self._upstream = free_port(), upstream
        self.open()

    def open(self):
        self._closing = threading.Event()
        listener = socket.create_server(("127.0.0.1", self.port))
        self._thread = threading.Thread(target=self._serve, args=[listener], daemon=True)
        self._thread.start()

    def close(self):
        self._closing.set()
        self._thread.join()

    def _serve(self, listener):
        with ExitStack() as sockets, selectors.DefaultSelector() as selector:
            selector.register(sockets.enter_context(listener), selectors.EVENT_READ)
            while not self._closing.is_set():
                for ready, _ in selector.select(0.05):
                    if ready.fileobj is listener:
                        near = listener.accept()[0]
                        far = socket.create_connection(("127.0.0.1", self._upstream))
                        for one, other in [(near, far), (far, near)]:
                            one.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                            sockets.enter_context(one)
                            selector.register(one, selectors.EVENT_READ, other)
                    elif not self._pass_on(ready.fileobj, ready.data):
                        selector.unregister(ready.fileobj)

    @staticmethod
    def _pass_on(source, target):
        with suppress(OSError):
            if data := source.recv(65536):
                target.sendall(data)
                return True
        with suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)
        return False


class Postgres:
    def __init__(self):
        url = os.environ.get("MATRIC_TEST_POSTGRES")
        assert url, "there is no PostgreSQL: run the tests through scripts/with-postgres"
        self._server = urlsplit(url)
        self.password = self._server.password
        self.name = f"test_{secrets.token_hex(8)}"
        self._psql("postgres", f"CREATE DATABASE {self.name}")
        # `matric check` insists on it.
        self.query(f"ALTER DATABASE {self.name} SET synchronous_commit = on")
        self._relay = Relay(self._server.port)
        login = f"{self._server.username}:{self.password}"
        self.url = f"postgres://{login}@127.0.0.1:{self._relay.port}/{self.name}"

    def query(self, sql):
        """Rows of text."""
        return [tuple(row.split("\x1f")) for row in self._psql(self.name, sql).splitlines()]

    @contextmanager
    def uncommitted(self, sql):
        """Holds the locks that `sql` takes, and then rolls it back."""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(**self._client(self.name, "-q"), **pipes) as psql:
            print(f"BEGIN; {sql}; SELECT 'held';", file=psql.stdin, flush=True)
            assert psql.stdout.readline() == "held\n"
            yield

    def waiting_for_locks(self):
        """How many connections do."""
        where = "datname = current_database() AND wait_event_type = 'Lock'"
        return len(self.query(f"SELECT pid FROM pg_stat_activity WHERE {where}"))

    @contextmanager
    def unreachable(self):
        self._relay.close()
        try:
            yield
        finally:
            self._relay.open()

    def close(self):
        self._relay.close()
        self._psql("postgres", f"DROP DATABASE {self.name} WITH (FORCE)")

    def _psql(self, database, sql):
        return subprocess.check_output(**self._client(database, "-c", sql))

    def _client(self, database, *arguments):
        server = self._server
        command = ["psql", "-XAt", "-F\x1f", "-h", server.hostname, "-p", str(server.port)]
        command += ["-U", server.username, "-d", database, *arguments]
        return {"args": command, "env": os.environ | {"PGPASSWORD": self.password}, "text": True}
