import secrets
import ssl

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from .certificates import KeyPair
from .mailbox import Mailbox
from .ports import free_port

USERNAME = "matric"
SENDER = "accounts@example.org"


class MailServer:
    """An SMTP server. With "starttls" or "tls" it takes mail only after a login."""

    def __init__(self, folder, security):
        self.security, self.port = security, free_port()
        self.password = secrets.token_urlsafe()
        self.mailbox = Mailbox(folder)
        # Replies to give, one per message, before any is accepted.
        self.refusals = []
        self.greetings, self.logins = 0, []
        self._keys = KeyPair(folder, "smtp")
        self._controller = None
        # Matric's [mail] table.
        self.settings = {"from": SENDER, "host": "127.0.0.1", "port": self.port}
        self.settings["security"] = security
        if security != "none":
            (folder / "password").write_text(f"{self.password}\n")
            (folder / "password").chmod(0o600)
            self.settings["username"] = USERNAME
            self.settings["password_file"] = folder / "password"
            self.settings["ca_file"] = self._keys.certificate

    def start(self):
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(self._keys.certificate, self._keys.key)
        options = {
            "none": {"auth_require_tls": False},
            "starttls": {"tls_context": tls, "require_starttls": True},
            # aiosmtpd counts only STARTTLS as TLS.
            "tls": {"ssl_context": tls, "auth_require_tls": False},
        }[self.security]
        self._controller = Controller(
            self,
            hostname="127.0.0.1",
            port=self.port,
            server_hostname="localhost",
            authenticator=self._log_in,
            ready_timeout=30,
            **options,
        )
        self._controller.start()

    def stop(self):
        if self._controller:
            self._controller.stop()
            self._controller = None

    def _log_in(self, server, session, envelope, mechanism, login):
        self.logins.append(login.login.decode())
        is_right = (login.login.decode(), login.password.decode()) == (USERNAME, self.password)
        return AuthResult(success=is_right, handled=False)

    async def handle_EHLO(self, server, session, envelope, hostname, replies):
        self.greetings += 1
        session.host_name = hostname
        return replies

    async def handle_DATA(self, server, session, envelope):
        if self.security != "none" and not session.authenticated:
            return "530 5.7.0 Log in first"
        if self.refusals:
            return self.refusals.pop(0)
        draft = self.mailbox.folder / secrets.token_hex(8)
        draft.write_bytes(envelope.original_content)
        draft.rename(draft.with_suffix(".eml"))
        return "250 OK"
