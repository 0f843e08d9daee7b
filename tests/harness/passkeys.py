"""Passkeys: Chromium's virtual authenticator, and one in software that can also misbehave."""

import base64
import hashlib
import json
import secrets

from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.hashes import SHA256

from .browser import origin_of

PRESENT, VERIFIED, HAS_KEY = 0x01, 0x04, 0x40
# A virtual authenticator takes up an autofill offer at once, so she could never type a password.
AUTOFILL_SWITCH = """if (!sessionStorage.autofill)
    PublicKeyCredential.isConditionalMediationAvailable = async () => false"""


class Device:
    """A Chromium tab with a built-in authenticator. Like a browser, it can `open` a page."""

    def __init__(self, profile, matric):
        self._context, self.tab = profile.context, profile.open(f"{matric.url}/reset")
        self.tab.page.add_init_script(AUTOFILL_SWITCH)
        devtools = self._context.new_cdp_session(self.tab.page)
        devtools.send("WebAuthn.enable")
        options = {"protocol": "ctap2", "transport": "internal", "hasResidentKey": True}
        options |= {"hasUserVerification": True, "isUserVerified": True}
        devtools.send("WebAuthn.addVirtualAuthenticator", {"options": options})

    def open(self, url):
        return self.tab.go(url)

    def forget_session(self):
        self._context.clear_cookies()

    def accept_autofill(self):
        self.tab.page.evaluate("sessionStorage.autofill = true")


def _text(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def _cbor_bytes(data):
    return bytes([0x58, len(data)]) + data


class Passkey:
    """It does the work of the page's script for the quick browser, with ES256.

    Like most passkeys that are synced between devices, it keeps no counter.
    """

    def __init__(self):
        self.id, self.key = secrets.token_bytes(16), ec.generate_private_key(ec.SECP256R1())

    def create(self, page, flags=PRESENT | VERIFIED, **typed):
        options = self._options(page)
        self._user, point = options["user"]["id"], self.key.public_key().public_numbers()
        x, y = (_cbor_bytes(each.to_bytes(32)) for each in [point.x, point.y])
        cose_key = b"\xa5\x01\x02\x03\x26\x20\x01\x21" + x + b"\x22" + y
        data = self._data(options["rp"]["id"], flags | HAS_KEY) + bytes(16)
        data += len(self.id).to_bytes(2) + self.id + cose_key
        attestation = b"\xa3\x63fmt\x64none\x67attStmt\xa0\x68authData" + _cbor_bytes(data)
        client = self._client("create", options, origin_of(page.url))
        answer = self._answer(clientDataJSON=_text(client), attestationObject=_text(attestation))
        return page.submit(credential=answer, **typed)

    def sign(self, page, flags=PRESENT | VERIFIED, origin=None):
        """The fields that answer the page's challenge."""
        options = self._options(page)
        data = self._data(options["rpId"], flags)
        client = self._client("get", options, origin or origin_of(page.url))
        signature = self.key.sign(data + hashlib.sha256(client).digest(), ec.ECDSA(SHA256()))
        answer = self._answer(
            clientDataJSON=_text(client),
            authenticatorData=_text(data),
            signature=_text(signature),
            userHandle=self._user,
        )
        return {"credential": answer, "state": page.value("state")}

    def use(self, page, **options):
        return page.submit(**self.sign(page, **options))

    def _answer(self, **response):
        name = _text(self.id)
        return json.dumps({"id": name, "rawId": name, "type": "public-key", "response": response})

    @staticmethod
    def _options(page):
        return json.loads(page.select("string(//@data-options)"))

    @staticmethod
    def _data(host, flags):
        return hashlib.sha256(host.encode()).digest() + bytes([flags]) + bytes(4)

    @staticmethod
    def _client(kind, options, origin):
        client = {"type": f"webauthn.{kind}", "challenge": options["challenge"], "origin": origin}
        return json.dumps(client).encode()
