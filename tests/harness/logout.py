"""Logout messages, as a strict partner reads them from a redirect."""

import base64
import zlib
from urllib.parse import parse_qsl

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from .saml import RSA_SHA256, Document


class LogoutMessage(Document):
    def __init__(self, query):
        self._query, self._fields = query, dict(parse_qsl(query))
        self.is_request = "SAMLRequest" in self._fields
        self.relay_state = self._fields.get("RelayState")
        packed = self._fields["SAMLRequest" if self.is_request else "SAMLResponse"]
        super().__init__(zlib.decompress(base64.b64decode(packed), wbits=-15))

    def verify(self, idp):
        assert self._fields["SigAlg"] == RSA_SHA256
        assert self.one("/*/saml:Issuer/text()") == idp.entity_id
        x509.load_der_x509_certificate(idp.certificates[0]).public_key().verify(
            base64.b64decode(self._fields["Signature"]),
            self._query.partition("&Signature=")[0].encode(),
            padding.PKCS1v15(),
            hashes.SHA256(),
        )
        return self
