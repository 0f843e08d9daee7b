"""The data in tests/released, which an earlier release made, and its way back into a folder.

It is kept as text. What differs from run to run, such as a port or a peer's certificate, is a
placeholder there. It has no private key for signing, so each test makes those.
"""

import base64
import binascii
import io
import json
import re
import shutil
import sqlite3
import tarfile
from contextlib import closing
from datetime import datetime
from pathlib import Path

from .browser import Page
from .installation import Installation
from .saml import Response

FOLDER = Path(__file__).parents[1] / "released"
SIGNING_KEYS = ["keys/signing.json", "keys/saml.key", "keys/saml.crt"]
IDP = "https://university.example/idp"


def placeholders(matric, idp):
    """`idp` is a guest's home, or the identity provider of a gateway's portals."""
    values = {"@URL@": matric.url, "@FOLDER@": str(matric.folder)}
    values |= {"@IDP@": idp.origin, "@IDP_CERTIFICATE@": idp.key.base64}
    if hasattr(matric, "application"):
        values["@APPLICATION@"] = matric.application.origin
    return values


def substitute(text, replacements):
    """Also inside metadata that is stored in base64."""

    def in_plain(text):
        for old, new in replacements.items():
            text = text.replace(old, new)
        return text

    def in_encoded(match):
        try:
            plain = base64.b64decode(match[0], validate=True).decode()
        except (binascii.Error, UnicodeDecodeError):
            return match[0]
        return base64.b64encode(in_plain(plain).encode()).decode()

    return in_plain(re.sub(r"[A-Za-z0-9+/]{200,}=*", in_encoded, text))


def released_at(matric, partner, browser):
    """The attributes in a sign-on that starts here. No partner runs, so nothing is posted."""
    start = f"{matric.url}/idp/profile/SAML2/Unsolicited/SSO"
    page = Page(browser, browser.http.get(start, params={"providerId": partner}))
    assert page.select("//input[@name='SAMLResponse']"), page
    endpoint, form = page.fill(SAMLResponse=page.value("SAMLResponse"))
    return Response(form, endpoint, matric.metadata).attributes


class Released:
    """`name` is "identity-provider" or "gateway". `facts` is what the release said of the data."""

    def __init__(self, name):
        self.folder = FOLDER / name
        self.facts = json.loads((self.folder / "facts.json").read_text())

    def unpack(self, source, matric, idp):
        """Replaces an initialised installation's data, and moves its clock to that day.

        `source` is "folder", or "backup" to go through `matric restore`.
        """
        then = datetime.fromisoformat(self.facts["made_at"])
        matric.clock.advance(seconds=(then - matric.clock.now()).total_seconds() + 120)
        keys = [name for name in SIGNING_KEYS if (matric.data / name).exists()]
        keys = {name: (matric.data / name).read_text() for name in keys}
        shutil.rmtree(matric.data)
        files = self.files(source, placeholders(matric, idp))
        if source == "folder":
            _write(matric.data, files | keys)
            return
        files |= {f"files/{name}": text for name, text in keys.items()}
        _pack(matric.folder / "released.tar.gz", files)
        if matric.postgres:
            matric.environment["MATRIC_INIT_DATABASE"] = matric.postgres.url
        Installation.run(matric, "restore", matric.folder / "released.tar.gz")

    def files(self, source, values):
        top = self.folder / source
        paths = [path for path in top.rglob("*") if path.is_file()]
        return {str(path.relative_to(top)): substitute(path.read_text(), values) for path in paths}

    def browser(self, matric, name):
        """One that has the cookies that the release gave it."""
        browser = matric.browser()
        for cookie in self.facts["cookies"][name]:
            browser.http.cookies.set(**cookie)
        return browser


def _write(folder, files):
    for name, text in files.items():
        path = folder / name.removesuffix(".sql")
        path.parent.mkdir(parents=True, exist_ok=True)
        if name.endswith(".sql"):
            with closing(sqlite3.connect(path)) as database:
                database.executescript(text)
        else:
            path.write_text(text)
    for path in [folder, *folder.rglob("*")]:
        path.chmod(0o700 if path.is_dir() else 0o600)


def _pack(path, files):
    def place(name):
        part = ["backup.json", "files", "tables", "rows"].index(name.partition("/")[0])
        return part, int(Path(name).stem) if name.startswith("tables/") else 0

    with tarfile.open(path, "w:gz", format=tarfile.GNU_FORMAT) as archive:
        for name in sorted(files, key=place):
            member, content = tarfile.TarInfo(name), files[name].encode()
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
