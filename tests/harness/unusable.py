"""Keys that are too small, and stored settings that cannot be read."""

import subprocess

from .certificates import KeyPair


class SmallKey(KeyPair):
    def __init__(self, folder, bits):
        self.key, self.certificate = folder / f"{bits}.key", folder / f"{bits}.crt"
        command = ["openssl", "req", "-x509", "-newkey", f"rsa:{bits}", "-nodes", "-subj", "/CN=k"]
        files = ["-keyout", self.key, "-out", self.certificate]
        subprocess.run(command + files, check=True, capture_output=True)


def is_trusted(matric, partner):
    page = matric.browser().open(partner.url)
    assert page.status < 500
    return page.status == 200


def spoil(matric, table, column, where):
    """As a newer Matric might write it."""
    change = f"""{column} = '{{"newer": 1}}', revision = revision || 'x'"""
    matric.execute(f"UPDATE {table} SET {change} WHERE {where}")
