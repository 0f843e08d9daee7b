"""Requests to sign someone in, and the two bindings that carry them."""

import base64
import secrets
import zlib
from urllib.parse import quote_plus
from xml.sax.saxutils import escape, quoteattr

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding

from .saml import RSA_SHA256, SHA256, XMLNS, xmlsec1

CANONICAL = "http://www.w3.org/2001/10/xml-exc-c14n#"
SIGNATURE = f"""<ds:Signature><ds:SignedInfo>
<ds:CanonicalizationMethod Algorithm="{CANONICAL}"/><ds:SignatureMethod Algorithm="{RSA_SHA256}"/>
<ds:Reference URI="#{{id}}"><ds:Transforms>
<ds:Transform Algorithm="http://www.w3.org/2000/09/xmldsig#enveloped-signature"/>
<ds:Transform Algorithm="{CANONICAL}"/></ds:Transforms>
<ds:DigestMethod Algorithm="{SHA256}"/><ds:DigestValue/></ds:Reference>
</ds:SignedInfo><ds:SignatureValue/><ds:KeyInfo><ds:X509Data/></ds:KeyInfo></ds:Signature>"""


class AuthnRequest:
    """`attributes` are those of the root element; None leaves one out."""

    def __init__(self, issuer, attributes, children=""):
        self.attributes = {"ID": f"_{secrets.token_hex(16)}", "Version": "2.0"} | attributes
        self._issuer, self._children = issuer, children

    def xml(self, signature=""):
        present = {name: value for name, value in self.attributes.items() if value is not None}
        attributes = " ".join(f"{name}={quoteattr(str(value))}" for name, value in present.items())
        body = f"<saml:Issuer>{escape(self._issuer)}</saml:Issuer>{signature}{self._children}"
        return f"<samlp:AuthnRequest {XMLNS} {attributes}>{body}</samlp:AuthnRequest>".encode()

    def query(self, relay_state, key, encode=base64.b64encode, quote=quote_plus):
        fields = {"SAMLRequest": encode(zlib.compress(self.xml(), wbits=-15))}
        fields |= {"RelayState": relay_state, "SigAlg": key and RSA_SHA256}
        query = "&".join(f"{name}={quote(value)}" for name, value in fields.items() if value)
        if not key:
            return query
        private = serialization.load_pem_private_key(key.key.read_bytes(), None)
        signature = private.sign(query.encode(), padding.PKCS1v15(), hashes.SHA256())
        return f"{query}&Signature={quote(base64.b64encode(signature))}"

    def form(self, relay_state, key, encode=base64.b64encode):
        xml = self.xml()
        if key:
            template = self.xml(SIGNATURE.format(id=self.attributes["ID"]))
            xml = xmlsec1("--sign", template, "--privkey-pem", f"{key.key},{key.certificate}")
        fields = {"SAMLRequest": encode(xml).decode(), "RelayState": relay_state}
        return {name: value for name, value in fields.items() if value}
