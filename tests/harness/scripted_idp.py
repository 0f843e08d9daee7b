"""An identity provider that says what a test wants, and signs and encrypts with xmlsec1."""

import base64
import secrets
import subprocess
import tempfile
import zlib
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qsl, urlsplit
from xml.sax.saxutils import escape, quoteattr

from .application import Handler, LoopbackServer
from .message import SIGNATURE
from .saml import (
    NAME_ID_FORMATS,
    NAMESPACES,
    PASSWORD_CONTEXT,
    POST,
    REDIRECT,
    SAML2,
    SAML_NAMES,
    XMLNS,
    Document,
    xmlsec1,
)

XENC, XENC11 = NAMESPACES["xenc"], "http://www.w3.org/2009/xmlenc11#"
CIPHERS = {
    f"aes{bits}-{mode}": space
    for bits in [128, 256]
    for mode, space in [("cbc", XENC), ("gcm", XENC11)]
}
ENCRYPTED = f"""<xenc:EncryptedData {XMLNS} Type="{XENC}Element">
<xenc:EncryptionMethod Algorithm="{{cipher}}"/><ds:KeyInfo><xenc:EncryptedKey>
<xenc:EncryptionMethod Algorithm="{XENC}rsa-oaep-mgf1p"/>
<xenc:CipherData><xenc:CipherValue/></xenc:CipherData></xenc:EncryptedKey></ds:KeyInfo>
<xenc:CipherData><xenc:CipherValue/></xenc:CipherData></xenc:EncryptedData>"""


def _element(name, content="", **attributes):
    present = "".join(f" {key}={quoteattr(value)}" for key, value in attributes.items() if value)
    declarations = f" {XMLNS}" if "ID" in attributes else ""
    return f"<{name}{declarations}{present}>{content}</{name}>"


def _attribute(name, values):
    values = [values] if isinstance(values, str) else values
    texts = (escape(value, {"\r": "&#13;"}) for value in values)
    content = "".join(_element("saml:AttributeValue", text) for text in texts)
    return _element("saml:Attribute", content, Name=SAML_NAMES.get(name, name))


def _status(failure):
    inner = _element("samlp:StatusCode", Value=f"{SAML2}:status:{failure}") if failure else ""
    outer = f"{SAML2}:status:{'Responder' if failure else 'Success'}"
    return _element("samlp:Status", _element("samlp:StatusCode", inner, Value=outer))


def _signed(xml, identifier, key):
    template = xml.replace("</saml:Issuer>", "</saml:Issuer>" + SIGNATURE.format(id=identifier), 1)
    signed = xmlsec1("--sign", template.encode(), "--privkey-pem", f"{key.key},{key.certificate}")
    return signed.decode().partition("?>")[2].strip()


def _encrypted(xml, cipher, certificate):
    with tempfile.NamedTemporaryFile("w") as plain:
        plain.write(xml)
        plain.flush()
        command = ["xmlsec1", "--encrypt", "--pubkey-cert-pem", certificate]
        command += ["--session-key", f"aes-{cipher[3:6]}", "--binary-data", plain.name, "-"]
        template = ENCRYPTED.format(cipher=CIPHERS[cipher] + cipher)
        data = subprocess.check_output(command, input=template, text=True)
    return _element("saml:EncryptedAssertion", data.partition("?>")[2])


class ScriptedIdp(LoopbackServer):
    """It answers every request at once, with `attributes` and `options` as `respond` takes them.

    `requests` has each AuthnRequest that came.
    """

    def __init__(
        self, key, name="Example University", scope="university.example", binding=REDIRECT
    ):
        super().__init__(_Site)
        self.key, self.name, self.scope, self._binding = key, name, scope, binding
        self.entity_id, self.metadata_url = f"{self.origin}/idp", f"{self.origin}/metadata"
        self.attributes, self.options, self.requests = self.person(), {}, []
        self.now = lambda: datetime.now(UTC)

    @property
    def metadata(self):
        return f"""<md:EntityDescriptor {XMLNS} entityID="{self.entity_id}">
<md:IDPSSODescriptor protocolSupportEnumeration="{SAML2}:protocol"><md:Extensions>
<shibmd:Scope>{self.scope}</shibmd:Scope><mdui:UIInfo>
<mdui:DisplayName xml:lang="en">{escape(self.name)}</mdui:DisplayName></mdui:UIInfo></md:Extensions>
<md:KeyDescriptor use="signing"><ds:KeyInfo><ds:X509Data><ds:X509Certificate>{self.key.base64}
</ds:X509Certificate></ds:X509Data></ds:KeyInfo></md:KeyDescriptor>
<md:SingleSignOnService Binding="{self._binding}" Location="{self.origin}/sso"/>
</md:IDPSSODescriptor></md:EntityDescriptor>"""

    def person(self, **more):
        """The attributes of someone new. None leaves one out."""
        name = secrets.token_hex(6)
        usual = {"subject-id": f"{name}@{self.scope}", "mail": f"{name}@mail.example"}
        return usual | {"givenName": "Ada", "sn": "Lovelace"} | more

    @contextmanager
    def answering(self, attributes=None, **options):
        self.attributes = self.person() if attributes is None else attributes
        self.options = options
        try:
            yield
        finally:
            self.options = {}

    def sign_in(self, browser, url, attributes=None, **options):
        """Opens a link that leads here, answers it, and returns the page at which she ends."""
        with self.answering(attributes, **options):
            return browser.open(url)

    def respond(
        self,
        site,
        request_id,
        attributes,
        *,
        signs=("assertion",),
        key=None,
        cipher=None,
        encrypt_for=None,
        name_id=("transient", "_1"),
        minutes=(0, 5),
        signed_in=None,
        context=PASSWORD_CONTEXT,
        condition="",
        failure=None,
        prepare=str,
        edit=str,
        **changes,
    ):
        """The SAMLResponse field for the SP whose /metadata and /acs are under `site`.

        `minutes` is when it starts and ends, and `signed_in` is her AuthnInstant. `condition` is
        XML. `failure` is a status code, sent in place of the assertion. `prepare` changes the
        assertion before it is signed, and `edit` the finished XML. `changes` replace the issuer,
        audience, recipient, destination, confirms (a request's ID) or session_end.
        """
        start, end = (f"{self.now() + timedelta(minutes=at):%Y-%m-%dT%H:%M:%SZ}" for at in minutes)
        said = {"issuer": self.entity_id, "audience": f"{site}/metadata", "session_end": None}
        said |= dict.fromkeys(["recipient", "destination"], f"{site}/acs")
        said |= {"confirms": request_id} | changes
        inner, outer = (f"_{secrets.token_hex(16)}" for _ in range(2))
        issuer = _element("saml:Issuer", said["issuer"])
        data = _element(
            "saml:SubjectConfirmationData",
            NotOnOrAfter=end,
            Recipient=said["recipient"],
            InResponseTo=said["confirms"],
        )
        subject = _element("saml:NameID", name_id[1], Format=NAME_ID_FORMATS[name_id[0]])
        subject += _element("saml:SubjectConfirmation", data, Method=f"{SAML2}:cm:bearer")
        audience = _element("saml:AudienceRestriction", _element("saml:Audience", said["audience"]))
        statement = "".join(_attribute(*pair) for pair in attributes.items() if pair[1] is not None)
        parts = [
            issuer,
            _element("saml:Subject", subject),
            _element("saml:Conditions", audience + condition, NotBefore=start, NotOnOrAfter=end),
            _element(
                "saml:AuthnStatement",
                _element("saml:AuthnContext", _element("saml:AuthnContextClassRef", context)),
                AuthnInstant=f"{signed_in:%Y-%m-%dT%H:%M:%SZ}" if signed_in else start,
                SessionNotOnOrAfter=said["session_end"],
            ),
            statement and _element("saml:AttributeStatement", statement),
        ]
        xml = _element(
            "saml:Assertion", "".join(parts), ID=inner, Version="2.0", IssueInstant=start
        )
        xml = prepare(xml)
        if "assertion" in signs:
            xml = _signed(xml, inner, key or self.key)
        if cipher:
            xml = _encrypted(xml, cipher, encrypt_for)
        envelope = {"Destination": said["destination"], "InResponseTo": request_id}
        xml = _element(
            "samlp:Response",
            issuer + _status(failure) + ("" if failure else xml),
            ID=outer,
            Version="2.0",
            IssueInstant=start,
            **envelope,
        )
        if "response" in signs:
            xml = _signed(xml, outer, key or self.key)
        return base64.b64encode(edit(xml).encode()).decode()


class _Site(Handler):
    def do_GET(self):
        url = urlsplit(self.path)
        if url.path == "/sso":
            packed = base64.b64decode(dict(parse_qsl(url.query))["SAMLRequest"])
            self._respond(zlib.decompress(packed, wbits=-15))
        else:
            self.answer(self.server.metadata.encode() if url.path == "/metadata" else b"Goodbye")

    def do_POST(self):
        assert self.server._binding == POST
        self._respond(base64.b64decode(dict(parse_qsl(self.body().decode()))["SAMLRequest"]))

    def _respond(self, xml):
        idp, request = self.server, Document(xml)
        idp.requests.append(request)
        consumer = request.one("/*/@AssertionConsumerServiceURL")
        site = consumer.removesuffix("/acs")
        response = idp.respond(site, request.one("/*/@ID"), idp.attributes, **idp.options)
        field = f'<input type="hidden" name="SAMLResponse" value="{response}">'
        form = f'<form method="post" action="{consumer}">{field}<button>Continue</button></form>'
        self.answer(f"{form}<script>document.forms[0].submit()</script>".encode(), "text/html")
