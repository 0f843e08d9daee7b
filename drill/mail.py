"""The SMTP server that the hosts send to."""

import email
import email.policy
import re
import ssl
import threading
from pathlib import Path
from typing import Any

from aiosmtpd.controller import Controller


class MailServer:
    def __init__(self, certificate: Path) -> None:
        self._tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self._tls.load_cert_chain(certificate)
        self._codes: dict[str, str] = {}
        self._arrival = threading.Condition()
        self.start()

    def start(self) -> None:
        self._server = Controller(
            self,
            hostname="192.0.2.1",
            port=587,
            server_hostname="smtp.example.org",
            tls_context=self._tls,
            require_starttls=True,
            ready_timeout=30,
        )
        self._server.start()

    def stop(self) -> None:
        self._server.stop()

    async def handle_DATA(self, _server: Any, _session: Any, envelope: Any) -> str:
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        body = message.get_body(["plain"])
        found = re.search(r"^\s*(\d{4}) ?(\d{4})\s*$", body.get_content() if body else "", re.M)
        if found:
            with self._arrival:
                self._codes[envelope.rcpt_tos[0]] = found[1] + found[2]
                self._arrival.notify_all()
        return "250 OK"

    def has_code(self, address: str) -> bool:
        return address in self._codes

    def code(self, address: str, patience: float) -> str:
        with self._arrival:
            if not self._arrival.wait_for(lambda: self.has_code(address), patience):
                raise TimeoutError("no mail came")
        return self._codes[address]
