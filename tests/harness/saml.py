"""SAML as a strict partner reads it: valid by the schemas, with signatures that xmlsec1 accepts."""

import base64
import subprocess
import tempfile
from datetime import datetime
from functools import cache
from pathlib import Path

from lxml import etree

SAML2 = "urn:oasis:names:tc:SAML:2.0"
NAMESPACES = {
    "samlp": f"{SAML2}:protocol",
    "saml": f"{SAML2}:assertion",
    "md": f"{SAML2}:metadata",
    "mdui": "urn:oasis:names:tc:SAML:metadata:ui",
    "shibmd": "urn:mace:shibboleth:metadata:1.0",
    "mdattr": "urn:oasis:names:tc:SAML:metadata:attribute",
    "xenc": "http://www.w3.org/2001/04/xmlenc#",
    "ds": "http://www.w3.org/2000/09/xmldsig#",
}
XMLNS = " ".join(f'xmlns:{prefix}="{name}"' for prefix, name in NAMESPACES.items())
POST, REDIRECT = f"{SAML2}:bindings:HTTP-POST", f"{SAML2}:bindings:HTTP-Redirect"
PASSWORD_CONTEXT = f"{SAML2}:ac:classes:PasswordProtectedTransport"
MFA_CONTEXT = "https://refeds.org/profile/mfa"
RSA_SHA1 = "http://www.w3.org/2000/09/xmldsig#rsa-sha1"
RSA_SHA256 = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"
SHA256 = "http://www.w3.org/2001/04/xmlenc#sha256"
LOW_ASSURANCE = {f"https://refeds.org/assurance{end}" for end in ["", "/ID/unique", "/IAP/low"]}
NAME_ID_FORMATS = {
    "transient": f"{SAML2}:nameid-format:transient",
    "persistent": f"{SAML2}:nameid-format:persistent",
    "emailAddress": "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress",
    "unspecified": "urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified",
}

EDU_PERSON, PILOT = "urn:oid:1.3.6.1.4.1.5923.1.1.1", "urn:oid:0.9.2342.19200300.100.1"
SAML_NAMES = {
    "subject-id": "urn:oasis:names:tc:SAML:attribute:subject-id",
    "pairwise-id": "urn:oasis:names:tc:SAML:attribute:pairwise-id",
    "eduPersonAffiliation": f"{EDU_PERSON}.1",
    "eduPersonPrimaryAffiliation": f"{EDU_PERSON}.5",
    "eduPersonPrincipalName": f"{EDU_PERSON}.6",
    "eduPersonEntitlement": f"{EDU_PERSON}.7",
    "eduPersonScopedAffiliation": f"{EDU_PERSON}.9",
    "eduPersonAssurance": f"{EDU_PERSON}.11",
    "eduPersonUniqueId": f"{EDU_PERSON}.13",
    "isMemberOf": "urn:oid:1.3.6.1.4.1.5923.1.5.1.1",
    "schacHomeOrganization": "urn:oid:1.3.6.1.4.1.25178.1.2.9",
    "uid": f"{PILOT}.1",
    "mail": f"{PILOT}.3",
    "mobile": f"{PILOT}.41",
    "cn": "urn:oid:2.5.4.3",
    "sn": "urn:oid:2.5.4.4",
    "title": "urn:oid:2.5.4.12",
    "telephoneNumber": "urn:oid:2.5.4.20",
    "givenName": "urn:oid:2.5.4.42",
    "displayName": "urn:oid:2.16.840.1.113730.3.1.241",
}
ATTRIBUTE_NAMES = {saml_name: name for name, saml_name in SAML_NAMES.items()}

SCHEMA_FILES = {
    "samlp": "saml-schema-protocol-2.0.xsd",
    "md": "saml-schema-metadata-2.0.xsd",
    "mdui": "sstc-saml-metadata-ui-v1.0.xsd",
    "shibmd": "shibboleth-metadata-1.0.xsd",
}


def demanding(*contexts, comparison="exact"):
    """What a partner puts in its request to ask for one of these."""
    wanted = "".join(
        f"<saml:AuthnContextClassRef>{each}</saml:AuthnContextClassRef>" for each in contexts
    )
    tag = "samlp:RequestedAuthnContext"
    return f'<{tag} Comparison="{comparison}">{wanted}</{tag}>'


class _DebianSchemas(etree.Resolver):
    def resolve(self, url, public_id, context):
        name = url.rpartition("/")[2]
        for package in ["opensaml", "xmltooling", "shibboleth"]:
            if (path := Path("/usr/share/xml", package, name)).exists():
                return self.resolve_filename(str(path), context)
        raise AssertionError(f"the schema {name} is not installed")


@cache
def _schema():
    parser = etree.XMLParser(no_network=True)
    parser.resolvers.add(_DebianSchemas())
    imports = "".join(
        f'<import namespace="{NAMESPACES[prefix]}" schemaLocation="{file}"/>'
        for prefix, file in SCHEMA_FILES.items()
    )
    text = f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{imports}</schema>'
    return etree.XMLSchema(etree.fromstring(text, parser))


def xmlsec1(action, xml, *options):
    with tempfile.NamedTemporaryFile() as file:
        file.write(xml)
        file.flush()
        references = "cipher-reference" if action == "--decrypt" else "reference"
        command = ["xmlsec1", action, f"--enabled-{references}-uris", "same-doc", *options]
        for element in ["protocol:Response", "protocol:AuthnRequest", "assertion:Assertion"]:
            command += ["--id-attr:ID", f"{SAML2}:{element}"]
        result = subprocess.run([*command, file.name], capture_output=True)
    assert result.returncode == 0, f"xmlsec1: {result.stderr.decode()}\n{xml.decode()}"
    return result.stdout


class Document:
    def __init__(self, xml):
        assert b"<!DOCTYPE" not in xml
        self.xml, self.root = xml, etree.fromstring(xml)
        _schema().assertValid(self.root)

    def all(self, xpath):
        return self.root.xpath(xpath, namespaces=NAMESPACES)

    def one(self, xpath):
        found = self.all(xpath)
        assert len(found) == 1, f"{len(found)} matches for {xpath} in {self.xml.decode()}"
        return found[0]

    def time(self, xpath):
        return datetime.fromisoformat(self.one(xpath))

    @property
    def status(self):
        """The last word of each status code, outermost first."""
        return [code.rpartition(":")[2] for code in self.all("//samlp:StatusCode/@Value")]


class Metadata(Document):
    """An identity provider's."""

    @property
    def entity_id(self):
        return self.one("/md:EntityDescriptor/@entityID")

    @property
    def certificates(self):
        key = "//md:IDPSSODescriptor/md:KeyDescriptor[not(@use='encryption')]"
        return [base64.b64decode(each) for each in self.all(f"{key}//ds:X509Certificate/text()")]

    @property
    def logout_url(self):
        return self.one(f"//md:SingleLogoutService[@Binding='{REDIRECT}']/@Location")

    def sign_on_url(self, binding):
        return self.one(f"//md:SingleSignOnService[@Binding='{binding}']/@Location")


class Response(Document):
    """What a partner was sent. Making one checks each signature against the IdP's metadata."""

    def __init__(self, form, endpoint, idp, keys=()):
        super().__init__(base64.b64decode(form["SAMLResponse"]))
        self.relay_state, self.endpoint = form.get("RelayState"), endpoint
        # The local names of the signed elements.
        self.signed = [self._verify(element, idp) for element in self.all("//*[ds:Signature]")]
        # The cipher and the key transport, or nothing if it came in the clear.
        methods = self.all("//xenc:EncryptionMethod/@Algorithm")
        self.encryption = [method.rpartition("#")[2] for method in methods]
        if self.encryption:
            self._decrypt(keys[0], idp)
        self.attributes = {
            ATTRIBUTE_NAMES.get(name := attribute.get("Name"), name): [v.text for v in attribute]
            for attribute in self.all("//saml:Attribute")
        }

    @property
    def subject_id(self):
        assert self.status == ["Success"]
        (value,) = self.attributes["subject-id"]
        return value

    @property
    def assurance(self):
        return set(self.attributes["eduPersonAssurance"])

    @property
    def context(self):
        return self.one("//saml:AuthnContextClassRef/text()")

    @property
    def signed_in_at(self):
        return self.time("//saml:AuthnStatement/@AuthnInstant")

    @property
    def name_id(self):
        """Its format's last word, and its value."""
        element = self.one("//saml:Subject/saml:NameID")
        return element.get("Format").rpartition(":")[2], element.text

    def _decrypt(self, key, idp):
        assert self.all("//saml:Assertion") == []
        self.xml = xmlsec1("--decrypt", self.xml, "--privkey-pem", key.key)
        self.root = etree.fromstring(self.xml)
        assertion = self.one("//saml:Assertion")
        _schema().assertValid(assertion)
        if self.all("//saml:Assertion/ds:Signature"):
            self.signed.append(self._verify(assertion, idp))

    def _verify(self, element, idp):
        signature = f"//*[@ID='{element.get('ID')}']/*[local-name()='Signature']"
        assert self.one(f"{signature}//ds:Reference/@URI") == f"#{element.get('ID')}"
        # The message may say which of the metadata's keys it used, but can never bring its own.
        named = base64.b64decode(self.one(f"{signature}//ds:X509Certificate/text()"))
        self.signer = named if named in idp.certificates else idp.certificates[0]
        with tempfile.NamedTemporaryFile() as certificate:
            certificate.write(self.signer)
            certificate.flush()
            key = ["--enabled-key-data", "key-name", "--pubkey-cert-der", certificate.name]
            xmlsec1("--verify", self.xml, *key, "--node-xpath", signature)
        return etree.QName(element).localname
