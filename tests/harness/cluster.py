"""Two nodes behind HAProxy, with one PostgreSQL, one slapd and one mail server."""

import shutil
from concurrent.futures import ThreadPoolExecutor

from .installation import Installation
from .process import Process
from .smtp import MailServer
from .waiting import eventually

AFFINITY = "node"
HAPROXY = """
global
  maxconn 100
  nbthread 1
defaults
  mode http
  timeout connect 30s
  timeout client 60s
  timeout server 60s
  timeout check 30s
listen matric
  bind 127.0.0.1:{port}
  option forwardfor
  option httpchk GET /readyz
  option redispatch 1
  http-response set-header X-Node %s
  cookie {cookie} insert indirect nocache
  default-server check inter 200ms rise 1 fall 2
  server n{active} 127.0.0.1:{active} cookie n{active}
  server n{standby} 127.0.0.1:{standby} cookie n{standby} backup
"""


class Cluster(Installation):
    """Its `url` is HAProxy's. Each of its `nodes` has a folder of its own; the first is active."""

    def __init__(self):
        super().__init__("postgresql")
        self.nodes = [self._own(Installation()) for _ in range(2)]
        self.smtp = MailServer(self.folder, "none")
        self.mailbox = self.smtp.mailbox
        self._cleanup.callback(self.smtp.stop)

    def init(self):
        super().init()
        self.directory = self.add_slapd()
        self.configure(
            directory={"urls": [self.directory.url]},
            server={"trusted_proxies": ["127.0.0.1"]},
            mail=self.smtp.settings,
        )
        self.run("directory", "check", "--repair")
        for node in self.nodes:
            shutil.copytree(self.data, node.data)

    def start(self):
        self.smtp.start()
        with ThreadPoolExecutor() as pool:
            list(pool.map(self._serve, self.nodes))
        active, standby = (node.port for node in self.nodes)
        file = self.folder / "haproxy.cfg"
        file.write_text(
            HAPROXY.format(port=self.port, cookie=AFFINITY, active=active, standby=standby)
        )
        self._server = Process(["/usr/sbin/haproxy", "-db", "-f", file], self._log)
        self._server.wait_until(self.is_ready, "HAProxy")

    def revive(self, node):
        self._serve(node)
        eventually(
            lambda: self.node_of(self.browser_at(node).open(f"{self.url}/readyz")) is node,
            "HAProxy to use the node again",
        )

    def browser_at(self, node, **options):
        """A browser that HAProxy keeps with this node."""
        browser = self.browser(**options)
        browser.http.cookies.set(AFFINITY, f"n{node.port}", domain="127.0.0.1")
        return browser

    def node_of(self, page):
        return {f"n{node.port}": node for node in self.nodes}.get(page.headers.get("X-Node"))

    @property
    def log(self):
        return "".join([super().log, *(node.log for node in self.nodes)])

    @staticmethod
    def _serve(node):
        node.start("serve", "--listen", f"127.0.0.1:{node.port}")
