"""SimpleSAMLphp behind nginx and PHP-FPM, with opcache and a slapd of its own."""

import secrets
import shutil
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from . import people, saml
from .matric import BASE
from .process import CORES, Command, free_port, run, running, wait_until


def _entry(number: int) -> str:
    login = people.login(number)
    return (
        f"dn: uid={login},{BASE}\nobjectClass: inetOrgPerson\nuid: {login}\nmail: {login}\n"
        "cn: Ada Lovelace\ndisplayName: Ada Lovelace\ngivenName: Ada\nsn: Lovelace\n"
        f"userPassword: {{ARGON2}}{people.HASH}\n"
    )


def _configure(folder: Path, port: int, ldap_port: int) -> None:
    values = {
        "folder": folder,
        "port": port,
        "ldap_port": ldap_port,
        "workers": 2 * CORES,
        "partner": saml.PLAIN,
        "salt": secrets.token_hex(16),
        "admin_password": secrets.token_hex(16),
    }
    for template in Path(__file__).with_name("peer_config").iterdir():
        text = template.read_text()
        for name, value in values.items():
            text = text.replace(f"@{{{name}}}", str(value))
        (folder / template.name).write_text(text)
    entries = [f"dn: {BASE}\nobjectClass: domain\ndc: example\n", *map(_entry, range(1000))]
    (folder / "people.ldif").write_text("\n".join(entries))
    run("slapadd", "-q", "-f", folder / "slapd.conf", "-l", folder / "people.ldif")


@contextmanager
def serving(folder: Path) -> Iterator[saml.Route]:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(mode=0o700)
    for name in ("ldap", "tmp"):
        (folder / name).mkdir()
    port, ldap_port = free_port(), free_port()
    _configure(folder, port, ldap_port)
    _, certificate = saml.make_key(folder / "idp")
    fpm = max(Path("/usr/sbin").glob("php-fpm*"))
    opcache = ["-dopcache.validate_timestamps=0", "-dopcache.file_update_protection=0"]
    commands: dict[str, Command] = {
        "slapd": ["slapd", "-d0", "-f", folder / "slapd.conf", f"-hldap://127.0.0.1:{ldap_port}"],
        "php": [fpm, "--allow-to-run-as-root", "-y", folder / "fpm.conf", *opcache],
        "nginx": ["nginx", "-e", "stderr", "-c", folder / "nginx.conf"],
    }

    def is_up() -> bool:
        for each in (port, ldap_port):
            socket.create_connection(("127.0.0.1", each)).close()
        return (folder / "fpm.sock").exists()

    with ExitStack() as stack:
        for name, command in commands.items():
            stack.enter_context(running(command, folder / f"{name}.out"))
        wait_until(is_up, "SimpleSAMLphp")
        url = f"http://127.0.0.1:{port}"
        yield saml.Route(url, "/saml2/idp/SSOService.php", saml.PLAIN, certificate)
