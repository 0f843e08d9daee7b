"""A partner's gateway, with an application behind it."""

import json
import secrets
import tomllib

import requests

from .application import Application
from .installation import Installation
from .ports import free_port
from .process import Process


def _toml(value):
    if isinstance(value, dict):
        pairs = (f"{json.dumps(key)} = {_toml(each)}" for key, each in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, default=str, ensure_ascii=False)


class Gateway(Installation):
    """Its commands follow `matric gateway`. To a browser it is not an IdP's site."""

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.url = self.url.replace("127.0.0.1", "localhost")
        self.certificate = self.data / "keys/saml.crt"
        self.application = self._own(Application())

    def init(self, source, *options, upstream=True, **tables):
        """`source` is the metadata of the portal `main`, as a file or a URL."""
        options += ("--database", self.postgres.url) if self.postgres else ()
        options += ("--upstream", self.application.origin) if upstream else ()
        self.run("init", "--url", self.url, "--idp", source, "--key-bits", 2048, *options)
        self._initial_settings = tomllib.loads((self.data / "gateway.toml").read_text())
        self.configure(**tables)

    def configure(self, **tables):
        """Adds to the settings that `init` wrote. A running server must be restarted."""
        settings = dict(self._initial_settings)
        if self.tls:
            settings["server"] = {"tls_certificate": self.tls.certificate, "tls_key": self.tls.key}
        for name, table in tables.items():
            settings[name] = settings[name] | table if name in settings else table
        lines = (f"{name} = {_toml(value)}\n" for name, value in settings.items())
        (self.data / "gateway.toml").write_text("".join(lines))

    def run(self, *arguments, **options):
        return super().run("gateway", *arguments, **options)

    def start(self, *options):
        super().start("gateway", "serve", *options)

    def start_node(self):
        """Runs a second server on the same folder, and returns its address."""
        address = f"127.0.0.1:{free_port()}"
        command = [self._program, "gateway", "serve", "--listen", address]
        node = Process(command, self._log, env=self.environment)
        self._cleanup.callback(node.stop)
        url = f"http://{address}".replace("127.0.0.1", "localhost")
        node.wait_until(lambda: self.is_ready(url), "the second node")
        return url

    def is_ready(self, url=None):
        try:
            return self.browser().open(f"{url or self.url}/healthz").status == 200
        except requests.ConnectionError:
            return False

    def another_idp(self, key, **options):
        """A scripted IdP with a scope that no other has."""
        return self.new_idp(key, scope=f"{secrets.token_hex(4)}.example", **options)

    def add_portal(self, slug, idp, *options):
        """Returns its sign-on URL."""
        return self.json("portal", "add", slug, "--idp", idp.metadata_url, *options)["url"]

    def knows(self, browser):
        """Whether she has a session here, without asking the IdP."""
        return browser.open(f"{self.url}/private", allow_redirects=False).status == 200
