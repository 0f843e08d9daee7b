"""`matric metadata check`, on real files and on files as people save them."""

import csv
from contextlib import closing

import pytest

from harness.federation import METADATA, Federation
from harness.installation import PROJECT

REAL = PROJECT.parent / "shared/real"
COUNTS = ["entities", "service_providers", "identity_providers"]
SERVICE = f"""<EntityDescriptor xmlns="{METADATA}" entityID="https://tromsø.example/sp">
<SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
<AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST"
 Location="https://sp.example/acs" index="0"/></SPSSODescriptor></EntityDescriptor>"""

needs_real_files = pytest.mark.skipif(not REAL.exists(), reason=f"{REAL} is missing")


@pytest.fixture
def matric(blank):
    """It has no data folder."""
    return blank()


@pytest.fixture
def federation(matric, keys):
    with closing(Federation(keys[0], matric.clock)) as federation:
        yield federation


def saved(matric, content):
    file = matric.folder / "metadata.xml"
    file.write_bytes(content)
    return file


@needs_real_files
def test_every_real_file_gives_its_counts(matric):
    with (REAL / "SOURCES.tsv").open() as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["entities"] != "-"]
    assert rows
    for row in rows:
        found = matric.json("metadata", "check", REAL / row["file"])
        assert [str(found[name]) for name in COUNTS] == [row[name] for name in COUNTS], row["file"]
    assert not matric.data.exists()


@needs_real_files
@pytest.mark.parametrize(
    ("name", "day", "options"),
    [("haka-2022", "2022-12-20", []), ("switch-aaitest-2014", "2014-02-06", ["--allow-sha1"])],
)
def test_a_real_aggregate_passes_until_it_expires_or_a_byte_changes(matric, name, day, options):
    file = REAL / f"aggregates/{name}.xml"
    check = ["metadata", "check", "--cert", REAL / "aggregates/signer.pem"]
    assert matric.json(*check, file, *options, "--at", day)["signature_checked"]
    assert "expired at" in matric.run(*check, file, *options, exits=1).stderr
    if options:
        assert "SHA-1" in matric.run(*check, file, "--at", day, exits=1).stderr

    changed = saved(matric, b'Location="https://X'.join(_around_last_host(file.read_bytes())))
    assert "changed after" in matric.run(*check, changed, *options, "--at", day, exits=1).stderr


def _around_last_host(xml):
    before, _, after = xml.rpartition(b'Location="https://')
    return before, after[1:]


def test_a_signed_file_passes_however_it_was_saved(matric, federation):
    clean = federation.aggregate(SERVICE)
    body = clean.decode().partition("?>")[2].replace("&#xF8;", "ø")
    check = ["metadata", "check", "--cert", federation.key.certificate]
    expected = matric.json(*check, saved(matric, clean))
    assert [expected[name] for name in COUNTS] == [1, 1, 0]
    for declared, codec in [
        ("UTF-8", "utf-8-sig"),
        ("UTF-16", "utf-16"),
        ("ISO-8859-1", "latin-1"),
    ]:
        text = f'<?xml version="1.0" encoding="{declared}"?>{body}'.replace("\n", "\r\n")
        assert matric.json(*check, saved(matric, text.encode(codec))) == expected


def test_broken_and_expired_entities_are_named(matric, federation):
    broken = SERVICE.replace('tromsø.example/sp"', 'broken.example" validUntil="soon"')
    expired = SERVICE.replace(
        'tromsø.example/sp"', 'old.example" validUntil="2001-01-01T00:00:00Z"'
    )
    file = saved(matric, federation.aggregate(broken, SERVICE, expired))
    found = matric.json("metadata", "check", file, "--cert", federation.key.certificate)
    assert found["service_providers"] == 2
    first, second = found["warnings"]
    assert "broken.example" in first
    assert "old.example" in second


def test_another_key_or_no_signature_fails(matric, federation, keys):
    check = ["metadata", "check", "--cert", keys[1].certificate]
    for content, cause in [
        (federation.aggregate(SERVICE), "not made with this certificate"),
        (SERVICE.encode(), "does not start with a signature"),
        (b"", "it is empty"),
    ]:
        assert cause in matric.run(*check, saved(matric, content), exits=1).stderr
