"""A federation that signs with xmlsec1 and publishes on loopback, as an aggregate and by MDQ."""

import hashlib
import subprocess
import threading
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

from .ports import free_port

METADATA = "urn:oasis:names:tc:SAML:2.0:metadata"
SIGNATURE = """<ds:Signature xmlns:ds="http://www.w3.org/2000/09/xmldsig#"><ds:SignedInfo>
<ds:CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>
<ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/>
<ds:Reference URI=""><ds:Transforms>
<ds:Transform Algorithm="http://www.w3.org/2000/09/xmldsig#enveloped-signature"/>
<ds:Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/></ds:Transforms>
<ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><ds:DigestValue/>
</ds:Reference></ds:SignedInfo><ds:SignatureValue/></ds:Signature>"""


class Federation:
    """`files` maps a path to its bytes or to a status. `answered` has each path and status."""

    def __init__(self, key, clock):
        self.key, self._clock = key, clock
        self.files, self.answered = {}, []
        # While this is clear, the server keeps every request waiting.
        self.answering = threading.Event()
        self.answering.set()
        self._server = ThreadingHTTPServer(("127.0.0.1", free_port()), _Site)
        self._server.federation = self
        self.origin = f"http://127.0.0.1:{self._server.server_port}"
        self.url = f"{self.origin}/aggregate.xml"
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    def sign(self, xml, days=7, key=None):
        """Gives the root a signature and, unless `days` is None, a validUntil."""
        end = days and self._clock.now() + timedelta(days=days)
        validity = f' validUntil="{end:%Y-%m-%dT%H:%M:%SZ}"' if end else ""
        template = xml.replace(">", f"{validity}>{SIGNATURE}", 1)
        command = ["xmlsec1", "--sign", "--privkey-pem", (key or self.key).key, "-"]
        signed = subprocess.run(command, input=template.encode(), check=True, capture_output=True)
        return signed.stdout

    def aggregate(self, *entities, **options):
        """`entities` are partners, or XML."""
        content = "".join(getattr(entity, "metadata", entity) for entity in entities)
        xml = f'<EntitiesDescriptor xmlns="{METADATA}">{content}</EntitiesDescriptor>'
        return self.sign(xml, **options)

    def publish(self, *entities, **options):
        self.files["/aggregate.xml"] = self.aggregate(*entities, **options)

    def answer_for(self, partner, answer=None):
        self.files[f"/entities/{partner.entity_id}"] = answer or self.sign(partner.metadata)

    def close(self):
        self.answering.set()
        self._server.shutdown()
        self._server.server_close()


class _Site(BaseHTTPRequestHandler):
    def do_GET(self):
        federation = self.server.federation
        federation.answering.wait()
        # An entityID is one step of the path.
        body = federation.files.get(unquote(self.path), 404) if self.path.count("/") < 3 else 400
        status, body = (body, b"") if isinstance(body, int) else (200, body)
        tag = f'"{hashlib.sha256(body).hexdigest()}"'
        if status == 200 and self.headers["If-None-Match"] == tag:
            status, body = 304, b""
        federation.answered.append((unquote(self.path), status))
        self.send_response(status)
        self.send_header("ETag", tag)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
