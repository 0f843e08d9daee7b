"""A scripted service provider on `localhost`, which is another site than Matric's 127.0.0.1."""

import threading
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl

from .authn_request import AuthnRequest
from .ports import free_port
from .saml import POST, REDIRECT, SAML2, XMLNS, Response


class Partner:
    """`endpoints` are the attributes of its consumer services, each at /acs/INDEX.

    `keys` go in its metadata, with `key_use`. `flags` are attributes of its descriptor, such as
    WantAssertionsSigned="true".
    """

    def __init__(
        self, idp, clock, name, endpoints=({"index": 0},), keys=(), key_use="signing", **flags
    ):
        self.name, self._idp, self._clock = name, idp, clock
        self._server = ThreadingHTTPServer(("127.0.0.1", free_port()), _Site)
        self._server.partner = self
        self.origin = f"http://localhost:{self._server.server_port}"
        # Like many partners, it sends people on to another site once they are in.
        self._portal = f"http://127.0.0.1:{self._server.server_port}/welcome/"
        self.entity_id = f"{self.origin}/metadata"
        self.metadata = self._describe(endpoints, keys, key_use, flags)
        self._usual_key = keys[0] if flags.get("AuthnRequestsSigned") == "true" else None
        self._departures, self.arrivals = [], []
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    @property
    def url(self):
        """A link that starts an ordinary sign-in."""
        return self.request(key=self._usual_key)

    def request(self, binding=REDIRECT, relay_state=None, key=None, encoding=None, **attributes):
        """A link on this site that sends a new request, signed if there is a `key`.

        `attributes` are those of the AuthnRequest, and `children` is XML to put in it.
        """
        target = self._idp.sign_on_url(binding)
        children = attributes.pop("children", "")
        usual = {"Destination": target, "IssueInstant": f"{self._clock.now():%Y-%m-%dT%H:%M:%SZ}"}
        request = AuthnRequest(self.entity_id, usual | attributes, children)
        if binding == REDIRECT:
            query = request.query(relay_state, key, **encoding or {})
            return self._depart(302, "", f"{target}?{query}")
        fields = "".join(
            f'<input type="hidden" name="{name}" value="{escape(value)}">'
            for name, value in request.form(relay_state, key, **encoding or {}).items()
        )
        form = f'<form method="post" action="{target}">{fields}<button>Continue</button></form>'
        return self._depart(200, f"{form}<script>document.forms[0].submit()</script>")

    def received(self, page):
        """The verified response that brought the browser to this page of the partner's."""
        assert page.url.startswith(self._portal), f"she is not at {self.name}, but on {page}"
        endpoint, form = self.arrivals[int(page.url.removeprefix(self._portal))]
        response = Response(form, endpoint, self._idp)
        assert response.one("/*/@Destination") == endpoint
        assert response.one("/*/saml:Issuer/text()") == self._idp.entity_id
        if response.all("//saml:Assertion"):
            assert "Response" in response.signed
            assert response.one("//saml:Audience/text()") == self.entity_id
            assert response.one("//saml:SubjectConfirmationData/@Recipient") == endpoint
        return response

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def _depart(self, *answer):
        self._departures.append(answer)
        return f"{self.origin}/start/{len(self._departures) - 1}"

    def _describe(self, endpoints, keys, key_use, flags):
        def written(attributes):
            return " ".join(
                f'{name}="{value}"' for name, value in attributes.items() if value != ""
            )

        descriptors = "".join(
            f"<md:KeyDescriptor {written({'use': key_use})}><ds:KeyInfo><ds:X509Data>"
            f"<ds:X509Certificate>{key.base64}</ds:X509Certificate>"
            "</ds:X509Data></ds:KeyInfo></md:KeyDescriptor>"
            for key in keys
        )
        services = "".join(
            f'<md:AssertionConsumerService Location="{self.origin}/acs/{endpoint["index"]}" '
            f"{written({'Binding': POST} | endpoint)}/>"
            for endpoint in endpoints
        )
        return f"""<md:EntityDescriptor {XMLNS} entityID="{self.entity_id}">
<md:SPSSODescriptor protocolSupportEnumeration="{SAML2}:protocol" {written(flags)}>
<md:Extensions><mdui:UIInfo>
<mdui:DisplayName xml:lang="en">{escape(self.name)}</mdui:DisplayName>
</mdui:UIInfo></md:Extensions>
{descriptors}{services}
</md:SPSSODescriptor></md:EntityDescriptor>"""


class _Site(BaseHTTPRequestHandler):
    def do_GET(self):
        partner = self.server.partner
        if self.path.startswith("/start/"):
            self._answer(*partner._departures[int(self.path.removeprefix("/start/"))])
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
