"""A signed federation aggregate, with service providers as wordy as real ones."""

import base64
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.x509.oid import NameOID

from .process import run
from .saml import SAML, make_key

ENTITIES = 10_000
ROOT_ID = ["--id-attr:ID", f"{SAML}:2.0:metadata:EntitiesDescriptor"]
TEMPLATES = Path(__file__).with_name("aggregate_templates")


def entity_id(number: int) -> str:
    return f"https://sp{number}.example.org/shibboleth"


class _Issuer:
    """Every certificate differs. They share one key, since making 20,000 would take an hour."""

    def __init__(self) -> None:
        self._subject_key = rsa.generate_private_key(65537, 3072).public_key()
        self._key = ec.generate_private_key(ec.SECP256R1())

    def certificate(self, host: str) -> str:
        name, now = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, host)]), datetime.now(UTC)
        builder = x509.CertificateBuilder(
            name, name, self._subject_key, x509.random_serial_number()
        )
        builder = builder.not_valid_before(now).not_valid_after(now + timedelta(days=3650))
        builder = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName(host)]), False)
        der = builder.sign(self._key, hashes.SHA256()).public_bytes(serialization.Encoding.DER)
        return base64.encodebytes(der).decode()


def make(folder: Path) -> tuple[Path, Path]:
    """The aggregate and its signer's certificate. One that a kept folder has is used again."""
    signed, unsigned = folder / "aggregate.xml", folder / "unsigned.xml"
    if signed.exists():
        return signed, folder / "federation.crt"
    key, certificate = make_key(folder / "federation")
    head, entity, texts = (
        (TEMPLATES / f"{name}.xml").read_text() for name in ("head", "entity", "texts")
    )
    issuer = _Issuer()
    with unsigned.open("w") as file:
        file.write(head.format(until=datetime.now(UTC) + timedelta(days=300)))
        for number in range(ENTITIES):
            host = f"sp{number}.example.org"
            values = {
                "id": entity_id(number),
                "host": host,
                "texts": "".join(
                    texts.format(host=host, language=language)
                    for language in ("en", "de", "fr", "es", "it")
                ),
                "signing": issuer.certificate(host),
                "encryption": issuer.certificate(host),
            }
            file.write(entity.format_map(values))
        file.write("</md:EntitiesDescriptor>\n")
    run("xmlsec1", "--sign", "--privkey-pem", key, *ROOT_ID, "--output", signed, unsigned)
    unsigned.unlink()
    return signed, certificate
