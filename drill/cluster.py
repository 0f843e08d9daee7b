"""Who has which part now, and whether all is well."""

import csv
import http.client
import json
import ssl
from typing import Any

from .host import DrillError, Host, eventually

ADDRESS = "192.0.2.10"


class Cluster:
    def __init__(self, hosts: list[Host]) -> None:
        self.hosts = hosts
        self._tls = ssl.create_default_context(cafile=hosts[0].root / "etc/matric/ca.pem")
        self._tls.load_cert_chain(hosts[0].root / "etc/matric/patroni.pem")
        self._tls.check_hostname = False

    def _get(self, host: Host, port: int, path: str) -> str:
        connection = http.client.HTTPSConnection(host.address, port, timeout=10, context=self._tls)
        try:
            connection.request("GET", path)
            return connection.getresponse().read().decode()
        finally:
            connection.close()

    def _named(self, name: str) -> Host:
        return next(host for host in self.hosts if name == host.name)

    def _members(self) -> list[dict[str, Any]]:
        return list(json.loads(self._get(self.hosts[0], 8008, "/cluster")).get("members", []))

    def database(self, role: str) -> Host:
        """`role` is `leader` or `sync_standby`."""
        for member in self._members():
            if member["role"] == role:
                return self._named(member["name"])
        raise DrillError(f"the database has no {role}")

    def balancer(self) -> Host:
        holders = [host for host in self.hosts if f"{ADDRESS}/" in host.run("ip", "-br", "address")]
        if len(holders) != 1:
            raise DrillError(f"{len(holders)} hosts have the address")
        return holders[0]

    def nodes(self) -> list[dict[str, str]]:
        """HAProxy's view of them."""
        ask = "s = UNIXSocket.new('/run/haproxy/admin.sock'); s.puts 'show stat'; puts s.read"
        table = self.balancer().run("ruby", "--disable-gems", "-rsocket", "-e", ask)
        return [row for row in csv.DictReader(table.splitlines()) if "." in row["svname"]]

    def active_node(self) -> Host:
        return next(self._named(row["svname"]) for row in self.nodes() if row["act"] == "1")

    def metrics(self, host: Host) -> dict[str, float]:
        ask = (
            "import ssl, sys, urllib.request as r;"
            "tls = ssl.create_default_context(cafile='/etc/matric/ca.pem');"
            "print(r.urlopen(sys.argv[1], context=tls, timeout=10).read().decode())"
        )
        lines = host.run("python3", "-c", ask, f"https://{host.name}:8443/metrics").splitlines()
        pairs = (line.rsplit(" ", 1) for line in lines if line.startswith("matric_"))
        return {name: float(value) for name, value in pairs}

    def push_target(self) -> Host:
        figures = self.metrics(self.active_node())
        for name, value in figures.items():
            if name.startswith("matric_directory_takes_pushes") and value:
                return next(host for host in self.hosts if host.name in name)
        raise DrillError("no directory takes the pushes")

    def is_whole(self) -> bool:
        if sorted(one["role"] for one in self._members()) != ["leader", "replica", "sync_standby"]:
            return False
        primary = json.loads(self._get(self.database("leader"), 8008, "/patroni"))
        streams = [one["state"] for one in primary.get("replication", [])]
        if streams != ["streaming"] * 2 or any(row["status"] != "UP" for row in self.nodes()):
            return False
        figures = self.metrics(self.hosts[0])
        return all(value for name, value in figures.items() if "_up" in name)

    def gather_on(self, host: Host) -> None:
        """Moves the address and the database's primary there."""
        if self.balancer() is not host:
            others = [each for each in self.hosts if each is not host]
            for other in others:
                other.run("systemctl", "stop", "keepalived")
            eventually(lambda: self.balancer() is host, "the address to move")
            for other in others:
                other.run("systemctl", "start", "keepalived")
        # Only the synchronous standby can take over.
        while (primary := self.database("leader")) is not host:
            standby = self.database("sync_standby")
            patronictl = ["patronictl", "-c", "/etc/patroni/config.yml"]
            if standby is host:
                move = ["switchover", "--leader", primary.name, "--candidate", host.name]
                host.run(*patronictl, *move, "--force")
            else:
                standby.run("systemctl", "stop", "patroni")
                eventually(lambda: self.database("sync_standby") is host, "a new standby")
                standby.run("systemctl", "start", "patroni")
            eventually(self.is_whole, "the database to settle")
