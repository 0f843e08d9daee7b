"""A restore that cannot be right is refused, and leaves nothing behind."""

import gzip
import io
import re
import tarfile
from contextlib import closing

import pytest

from harness import on_postgres
from harness.installation import Installation


@pytest.fixture(scope="module")
def backup():
    with closing(Installation()) as matric:
        matric.init()
        matric.add_person()
        matric.run("backup", matric.folder / "backup")
        return (matric.folder / "backup").read_bytes()


def repacked(backup, change=lambda name, content: content, extra=None):
    """`change` returns a file's new content, or None to drop it. `extra` follows the first."""
    packed = io.BytesIO()
    with (
        tarfile.open(fileobj=io.BytesIO(backup)) as old,
        tarfile.open(fileobj=packed, mode="w:gz", format=tarfile.GNU_FORMAT) as new,
    ):
        for member in old:
            content = old.extractfile(member).read() if member.isfile() else b""
            if (content := change(member.name, content)) is not None:
                member.size = len(content)
                new.addfile(member, io.BytesIO(content))
            if extra:
                new.addfile(extra)
                extra = None
    return packed.getvalue()


def entry(name, **fields):
    member = tarfile.TarInfo(name)
    for field, value in fields.items():
        setattr(member, field, value)
    return member


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :]


def refusal(matric, content):
    file = matric.folder / "saved"
    file.write_bytes(content)
    before = set(matric.folder.rglob("*"))
    database = {"MATRIC_INIT_DATABASE": matric.postgres.url} if matric.postgres else {}
    matric.environment |= database

    message = matric.run("restore", file, exits=1).stderr

    assert set(matric.folder.rglob("*")) == before
    return message


def test_a_file_that_is_cut_short_damaged_or_foreign(blank, backup):
    matric = blank()

    for content in [
        b"",
        backup[: len(backup) // 2],
        backup[:-1],
        flipped(backup, len(backup) // 2),
        flipped(backup, len(backup) - 6),
        gzip.compress(b"email,surname\n" * 100),
        repacked(backup, lambda name, content: None if name == "backup.json" else content),
        repacked(backup, lambda name, content: None if name.endswith(".toml") else content),
    ]:
        assert "not a whole Matric backup" in refusal(matric, content)


@pytest.mark.parametrize("version", [rb'"format":\d+', rb'"jobs":\d+'])
def test_a_file_from_a_newer_matric(blank, backup, version):
    def newer(name, content):
        return re.sub(version, rb"\g<0>99", content) if name == "backup.json" else content

    assert "newer" in refusal(blank(), repacked(backup, newer))


def test_a_path_that_leaves_the_folder(blank, backup):
    matric = blank()

    for member in [
        entry("files/../escaped"),
        entry("files/keys/../../escaped"),
        entry(str(matric.folder / "escaped")),
        entry("files/link", type=tarfile.SYMTYPE, linkname=str(matric.folder)),
        entry("files/link", type=tarfile.LNKTYPE, linkname=str(matric.folder / "log")),
    ]:
        assert "not a whole Matric backup" in refusal(matric, repacked(backup, extra=member))


@on_postgres
def test_missing_rows_leave_the_database_empty_and_a_whole_file_then_fits(blank, backup):
    matric = blank()

    for lost in ["tables/people/", "rows"]:
        rest = repacked(backup, lambda name, data, lost=lost: None if lost in name else data)
        refusal(matric, rest)
        assert not matric.query("SELECT 1 FROM pg_tables WHERE schemaname = 'public'")

    (matric.folder / "whole").write_bytes(repacked(backup))
    matric.run("restore", matric.folder / "whole")
    assert matric.query("SELECT count(*) FROM people") == [("1",)]


@on_postgres
def test_a_folder_or_a_database_that_is_in_use(blank, backup):
    matric = blank()
    matric.data.mkdir()
    (matric.data / "notes").write_text("Mine")

    assert "not empty" in refusal(matric, backup)
    assert not matric.query("SELECT 1 FROM pg_tables WHERE schemaname = 'public'")

    (matric.data / "notes").unlink()
    matric.init()
    matric.data.rename(matric.folder / "in-use")
    message = refusal(matric, backup)
    assert "already" in message
    assert matric.postgres.password not in message
    assert not matric.query("SELECT 1 FROM people")
