"""A site's own slapd. It replicates only when told to, so it lags for as long as needed."""

import os
import shutil
import signal
import subprocess
from contextlib import contextmanager

from .directory import BASE, Directory
from .ports import free_port, is_listening
from .process import Process

STANDARD = ["core", "cosine", "inetorgperson", "nis"]
SCHEMAS = [f"/etc/ldap/schema/{name}" for name in STANDARD] + ["eduperson", "edumember", "matric"]
SERVICES = f"ou=services,{BASE}"
CONFIGURATION = f"""
modulepath /usr/lib/ldap
moduleload back_mdb
moduleload argon2
pidfile slapd.pid
database mdb
suffix "{BASE}"
directory data
dbnosync
limits dn.exact="cn=matric-writer,{SERVICES}" size.prtotal=unlimited
access to dn.subtree="{SERVICES}"
  by anonymous auth
access to attrs=userPassword
  by dn.exact="cn=matric-writer,{SERVICES}" write
  by anonymous auth
access to *
  by dn.exact="cn=matric-writer,{SERVICES}" write
  by dn.exact="cn=matric-reader,{SERVICES}" read
"""


class Slapd(Directory):
    """It starts with the base and the two accounts of `matric`, and nothing else."""

    def __init__(self, matric):
        self._data, self._port = matric.data, free_port()
        self.url = f"ldap://127.0.0.1:{self._port}"
        self.folder = matric.folder / f"slapd-{self._port}"
        matric.run("directory", "schema", self.folder)
        includes = "".join(f"include {name}.schema\n" for name in SCHEMAS)
        (self.folder / "slapd.conf").write_text(includes + CONFIGURATION)

        entries = [f"dn: {BASE}\nobjectClass: domain"]
        entries.append(f"dn: {SERVICES}\nobjectClass: organizationalUnit")
        for account in ["reader", "writer"]:
            password = (self._data / f"keys/directory-{account}").read_text().strip()
            classes = "objectClass: applicationProcess\nobjectClass: simpleSecurityObject"
            dn = f"cn=matric-{account},{SERVICES}"
            entries.append(f"dn: {dn}\n{classes}\nuserPassword: {password}")
        self._load("\n\n".join(entries) + "\n")
        self.start()

    def start(self):
        command = ["/usr/sbin/slapd", "-d", "0", "-f", "slapd.conf"]
        command += ["-h", f"ldapi://ldapi {self.url}"]
        environment = {"PATH": os.defpath}
        self._server = Process(command, self.folder / "log", cwd=self.folder, env=environment)
        self._server.wait_until(lambda: self.pid and is_listening(self._port), "slapd")

    def kill(self):
        self._server.stop(signal.SIGKILL)

    close = kill

    @contextmanager
    def stopped(self):
        self.kill()
        yield
        self.start()

    def dump(self, condition="(objectClass=*)"):
        """The entries as they are stored, with the time and the author of the last change."""
        return self._tool("slapcat", "-a", condition)

    def catch_up_with(self, provider):
        with self.stopped():
            entries = provider.dump()
            shutil.rmtree(self.folder / "data")
            self._load(entries)

    def _load(self, ldif):
        (self.folder / "data").mkdir()
        self._tool("slapadd", "-q", stdin=ldif)

    def _tool(self, name, *arguments, stdin=None):
        command = [f"/usr/sbin/{name}", "-f", "slapd.conf", *arguments]
        return subprocess.check_output(command, cwd=self.folder, input=stdin, text=True)
