"""What partners send, and the two bindings that carry it."""

import base64
import secrets
import zlib
from urllib.parse import quote_plus
from xml.sax.saxutils import escape, quoteattr

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding

from .saml import RSA_SHA1, RSA_SHA256, SHA256, XMLNS, xmlsec1

CANONICAL = "http://www.w3.org/2001/10/xml-exc-c14n#"
SIGNATURE = f"""<ds:Signature><ds:SignedInfo>
<ds:CanonicalizationMethod Algorithm="{CANONICAL}"/><ds:SignatureMethod Algorithm="{RSA_SHA256}"/>
<ds:Reference URI="#{{id}}"><ds:Transforms>
<ds:Transform Algorithm="http://www.w3.org/2000/09/xmldsig#enveloped-signature"/>
<ds:Transform Algorithm="{CANONICAL}"/></ds:Transforms>
<ds:DigestMethod Algorithm="{SHA256}"/><ds:DigestValue/></ds:Reference>
</ds:SignedInfo><ds:SignatureValue/><ds:KeyInfo><ds:X509Data/></ds:KeyInfo></ds:Signature>"""


class Message:
    """`kind` is the root element and `attributes` are its own; None leaves one out."""

    def __init__(self, kind, issuer, attributes, children=""):
        self._kind = kind
        self._field = "SAMLRequest" if kind.endswith("Request") else "SAMLResponse"
        self.attributes = {"ID": f"_{secrets.token_hex(16)}", "Version": "2.0"} | attributes
        self._issuer, self._children = issuer, children

    def xml(self, signature=""):
        present = {name: value for name, value in self.attributes.items() if value is not None}
        attributes = " ".join(f"{name}={quoteattr(str(value))}" for name, value in present.items())
        body = f"<saml:Issuer>{escape(self._issuer)}</saml:Issuer>{signature}{self._children}"
        return f"<samlp:{self._kind} {XMLNS} {attributes}>{body}</samlp:{self._kind}>".encode()

    def query(self, relay_state, key, encode=base64.b64encode, quote=quote_plus, sha1=False):
        method, digest = (RSA_SHA1, hashes.SHA1()) if sha1 else (RSA_SHA256, hashes.SHA256())
        fields = {self._field: encode(zlib.compress(self.xml(), wbits=-15))}
        fields |= {"RelayState": relay_state, "SigAlg": key and method}
        query = "&".join(f"{name}={quote(value)}" for name, value in fields.items() if value)
        if not key:
            return query
        private = serialization.load_pem_private_key(key.key.read_bytes(), None)
        signature = private.sign(query.encode(), padding.PKCS1v15(), digest)
        return f"{query}&Signature={quote(base64.b64encode(signature))}"

    def form(self, relay_state, key, encode=base64.b64encode):
        xml = self.xml()
        if key:
            template = self.xml(SIGNATURE.format(id=self.attributes["ID"]))
            xml = xmlsec1("--sign", template, "--privkey-pem", f"{key.key},{key.certificate}")
        fields = {"SAMLRequest": encode(xml).decode(), "RelayState": relay_state}
        return {name: value for name, value in fields.items() if value}
