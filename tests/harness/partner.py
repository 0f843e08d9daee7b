"""A scripted service provider on `localhost`, which is another site than Matric's 127.0.0.1."""

import threading
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl

from lxml import etree

from .logout import LogoutMessage
from .message import Message
from .partner_metadata import describe
from .ports import free_port
from .saml import REDIRECT, SAML2, Response


class Partner:
    """`options` shape its metadata: see `describe`. It signs and decrypts with its first key.

    It answers a logout request with `logout_status`, or with None never sends her back.
    """

    def __init__(self, idp, clock, name, logout_status="Success", **options):
        self.name, self.idp, self._clock = name, idp, clock
        self.keys, self.logout_status = options.get("keys", ()), logout_status
        self._server = ThreadingHTTPServer(("127.0.0.1", free_port()), _Site)
        self._server.partner = self
        self.origin = f"http://localhost:{self._server.server_port}"
        # Like many partners, it sends people on to another site once they are in.
        self._portal = f"http://127.0.0.1:{self._server.server_port}/welcome/"
        self.entity_id = f"{self.origin}/metadata"
        self.metadata = describe(self, **options)
        self._usual_key = self.keys[0] if options.get("AuthnRequestsSigned") == "true" else None
        self._departures, self.arrivals, self._logouts = [], [], []
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    @property
    def url(self):
        """A link that starts an ordinary sign-in."""
        return self.request(key=self._usual_key)

    def request(self, binding=REDIRECT, relay_state=None, key=None, encoding=None, **attributes):
        """A link on this site that sends a new request, signed if there is a `key`.

        `attributes` are those of the AuthnRequest, and `children` is XML to put in it.
        """
        target = self.idp.sign_on_url(binding)
        request = self._message("AuthnRequest", target, **attributes)
        if binding == REDIRECT:
            query = request.query(relay_state, key, **encoding or {})
            return self._depart(302, "", f"{target}?{query}")
        fields = "".join(
            f'<input type="hidden" name="{name}" value="{escape(value)}">'
            for name, value in request.form(relay_state, key, **encoding or {}).items()
        )
        form = f'<form method="post" action="{target}">{fields}<button>Continue</button></form>'
        return self._depart(200, f"{form}<script>document.forms[0].submit()</script>")

    def received(self, page, signed="Response"):
        """The verified response that brought the browser to this page of the partner's."""
        assert page.url.startswith(self._portal), f"she is not at {self.name}, but on {page}"
        endpoint, form = self.arrivals[int(page.url.removeprefix(self._portal))]
        response = Response(form, endpoint, self.idp, self.keys)
        assert response.one("/*/@Destination") == endpoint
        assert response.one("/*/saml:Issuer/text()") == self.idp.entity_id
        if response.all("//saml:Assertion"):
            assert signed in response.signed
            assert response.one("//saml:Audience/text()") == self.entity_id
            assert response.one("//saml:SubjectConfirmationData/@Recipient") == endpoint
        return response

    def logout_request(self, response, key, relay_state=None, encoding=None, **attributes):
        """A link that asks to end the session which `response` began."""
        name_id = etree.tostring(response.one("//saml:Subject/saml:NameID")).decode()
        index = f"<samlp:SessionIndex>{response.one('//@SessionIndex')}</samlp:SessionIndex>"
        target = self.idp.logout_url
        request = self._message("LogoutRequest", target, name_id + index, **attributes)
        return self._depart(
            302, "", f"{target}?{request.query(relay_state, key, **encoding or {})}"
        )

    @property
    def logouts(self):
        """The verified logout requests and responses that it was sent, oldest first."""
        messages = [LogoutMessage(query).verify(self.idp) for query in self._logouts]
        assert all(each.one("/*/@Destination") == f"{self.origin}/slo" for each in messages)
        return messages

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def _depart(self, *answer):
        self._departures.append(answer)
        return f"{self.origin}/start/{len(self._departures) - 1}"

    def _message(self, kind, target, children="", **attributes):
        usual = {"Destination": target, "IssueInstant": f"{self._clock.now():%Y-%m-%dT%H:%M:%SZ}"}
        return Message(kind, self.entity_id, usual | attributes, children)

    def _log_out(self, query):
        self._logouts.append(query)
        message, target = LogoutMessage(query), self.idp.logout_url
        if not (message.is_request and self.logout_status):
            return 200, "<h1>Goodbye</h1>"
        code = f'<samlp:StatusCode Value="{SAML2}:status:{self.logout_status}"/>'
        status, asked = f"<samlp:Status>{code}</samlp:Status>", message.one("/*/@ID")
        answer = self._message("LogoutResponse", target, status, InResponseTo=asked)
        key = self.keys[0] if self.keys else None
        return 302, "", f"{target}?{answer.query(message.relay_state, key)}"


class _Site(BaseHTTPRequestHandler):
    def do_GET(self):
        partner = self.server.partner
        if self.path.startswith("/start/"):
            self._answer(*partner._departures[int(self.path.removeprefix("/start/"))])
        elif self.path.startswith("/slo?"):
            self._answer(*partner._log_out(self.path.removeprefix("/slo?")))
        elif self.path == "/metadata":
            self._answer(200, partner.metadata, kind="application/samlmetadata+xml")
        else:
            self._answer(200, f"<h1>Welcome to {escape(partner.name)}</h1>")

    def do_POST(self):
        partner = self.server.partner
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        partner.arrivals.append((partner.origin + self.path, dict(parse_qsl(body))))
        self._answer(303, "", f"{partner._portal}{len(partner.arrivals) - 1}")

    def _answer(self, status, body, location=None, kind="text/html; charset=utf-8"):
        self.send_response(status)
        self.send_header("Content-Type", kind)
        if location:
            self.send_header("Location", location)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass
