"""Metadata whose signature is genuine and whose body is forged takes little memory to refuse."""

import gzip
import subprocess
import sys
from contextlib import closing

import pytest

from harness.application import Application
from harness.federation import Federation
from harness.installation import PROGRAM
from harness.resource_use import MIB, memory
from harness.waiting import eventually

SPARE_MEMORY, CPU_SECONDS = 30 * MIB, 60
END = b"</EntitiesDescriptor>"
# A child's peak starts at its parent's, so a small process goes between.
MEASURE = f"""
import os, resource, sys
resource.setrlimit(resource.RLIMIT_CPU, ({CPU_SECONDS}, {CPU_SECONDS}))
print(os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[2].ru_maxrss * 1024)
"""
WORDY = (
    '<EntityDescriptor entityID="urn:a"><SPSSODescriptor '
    'protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">'
    f"<NameIDFormat>{'a' * 20_000}</NameIDFormat>"
    '<AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" '
    'Location="https://a.example/"/></SPSSODescriptor></EntityDescriptor>'
)
EXPIRED = f'<EntityDescriptor entityID="{"a" * 1000}" validUntil="2001-01-01T00:00:00Z"/>'
NESTED = f'<EntitiesDescriptor Name="{"a" * MIB}">'
# Each is a start and an end, and how often they are repeated.
FORGERIES = {
    "broken": ("<EntityDescriptor/>", "", 400_000),
    "usable": (WORDY, "", 2_500),
    "expired": (EXPIRED, "", 40_000),
    "nested": (NESTED, END.decode(), 50),
    "one part": ("<Extensions>" + "<a>a</a>" * 500_000, "</Extensions>", 1),
}


@pytest.fixture
def federation(matric, keys):
    with closing(Federation(keys[0], matric.clock)) as federation:
        yield federation
    for known in matric.json("federation", "list"):
        matric.run("federation", "remove", known["name"])


def forged(genuine, kind):
    start, end, count = FORGERIES[kind]
    return genuine.replace(END, (start * count + end * count).encode() + END)


def peak(matric, *arguments):
    """The most memory that a command took, and its errors."""
    command = [sys.executable, "-c", MEASURE, PROGRAM, *arguments]
    options = {"cwd": matric.folder, "env": matric.environment}
    result = subprocess.run(command, capture_output=True, text=True, check=True, **options)
    return int(result.stdout.split()[-1]), result.stderr


@pytest.mark.parametrize("kind", ["broken", "usable", "nested", "one part"])
def test_a_small_download_takes_little_memory(matric, federation, cleanup, kind):
    site = cleanup.enter_context(closing(Application()))
    genuine = federation.aggregate(matric.new_partner())

    def add(path, xml):
        body, headers = gzip.compress(xml), [("Content-Encoding", "gzip")]
        site.pages[path] = lambda request: request.answer(body, headers=headers)
        source = [f"{site.origin}{path}", "--cert", federation.key.certificate]
        return peak(matric, "federation", "add", *source)

    usual, _ = add("/genuine.xml", genuine)
    taken, error = add("/forged.xml", forged(genuine, kind))
    assert ("50000 elements" if kind == "one part" else "changed after") in error
    assert taken - usual < SPARE_MEMORY


@pytest.mark.parametrize("kind", ["broken", "expired"])
def test_checking_a_file_takes_little_memory(matric, federation, tmp_path, kind):
    file, genuine = tmp_path / "all.xml", federation.aggregate()
    check = ["metadata", "check", file, "--cert", federation.key.certificate]
    file.write_bytes(genuine)
    usual, _ = peak(matric, *check)
    file.write_bytes(forged(genuine, kind))
    taken, error = peak(matric, *check)
    assert "changed after" in error
    assert taken - usual < SPARE_MEMORY


def test_a_query_services_forged_answer_takes_little_memory(install, keys, cleanup):
    matric = install()
    service = cleanup.enter_context(closing(Federation(keys[0], matric.clock)))
    genuine, other = matric.new_partner("Genuine"), matric.new_partner("Other")
    service.answer_for(genuine)
    start, end, _ = FORGERIES["one part"]
    service.answer_for(other, service.aggregate(other).replace(END, (start + end).encode() + END))
    matric.run("federation", "add", service.origin, "--mdq", "--cert", keys[0].certificate)

    eventually(lambda: matric.browser().open(genuine.url).status == 200, "the service to be asked")
    usual = memory(matric)
    assert matric.browser().open(other.url).status == 400
    assert memory(matric) - usual < 2 * SPARE_MEMORY
    assert len(list(matric.data.glob("state/federations/*/entities/*"))) == 1


def test_a_large_aggregate_loads_whole_and_names_a_thousand_faults(matric, federation, tmp_path):
    usable = [WORDY.replace("urn:a", f"urn:a{number}") for number in range(200)]
    file = tmp_path / "all.xml"
    file.write_bytes(federation.aggregate(*usable, "<EntityDescriptor/>" * 1005, EXPIRED * 1005))
    matric.run("federation", "add", file, "--cert", federation.key.certificate)
    (added,) = matric.json("federation", "list")
    assert (added["service_providers"], len(added["warnings"])) == (200, 1001)
    assert added["warnings"][-1].startswith("5 more")

    warnings = matric.json("metadata", "check", file)["warnings"]
    assert (len(warnings), warnings[1000]) == (2002, "5 more entities cannot be used")
    assert warnings[-1].startswith("more entities have expired")


def test_a_damaged_copy_lets_no_older_edition_in(matric, federation):
    federation.publish(days=7)
    matric.run("federation", "add", federation.url, "--cert", federation.key.certificate)
    for copy in matric.data.glob("state/federations/*/aggregate.xml"):
        copy.write_text("damaged")
    federation.publish(days=6)
    assert "older" in matric.run("federation", "refresh", exits=1).stderr
    federation.publish(days=8)
    matric.run("federation", "refresh")
