"""The Hiera file, and Puppet's runs."""

import re
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .host import DrillError, Host, run

MODULE = Path(__file__).parent.parent / "puppet"
SITE, GATEWAY = "id.example.org", "apply.example.org"


def block(key: str, text: str, indent: str = "") -> str:
    return f"{indent}{key}: |\n{textwrap.indent(text, indent + '  ')}\n"


def public_certificate(folder: Path) -> Path:
    """One key and certificate for all the public names, in place of a public authority's."""
    path = folder / "public.pem"
    if not path.exists():
        names = f"subjectAltName=DNS:{SITE},DNS:{GATEWAY},DNS:smtp.example.org"
        options = "-x509 -noenc -keyout - -newkey rsa:2048 -subj /CN=drill -addext"
        path.write_text(run("openssl", "req", *options.split(), names))
    return path


def service_hiera(folder: Path, example: str, hosts: list[Host]) -> str:
    """The example as it is, and what its first lines say to add."""
    made = folder / "secrets.yaml"
    if not made.exists():
        names = [host.name for host in hosts]
        made.write_text(run(MODULE / "bin/secrets", "service", folder / "ca.pem", SITE, *names))
    public = public_certificate(folder)
    for host in hosts:
        trusted = host.root / "usr/local/share/ca-certificates/drill.crt"
        if not trusted.exists():
            trusted.write_text(run("openssl", "x509", "-in", public))
            host.run("update-ca-certificates")
    tls = block("matric::load_balancer::tls", public.read_text())
    return (MODULE / "examples" / example).read_text() + made.read_text() + tls


def apply(hosts: list[Host], hiera: str, may_change: bool = True) -> None:
    """On all the hosts at once. No output, diff or report may hold a secret."""
    keys = re.findall(r"PRIVATE KEY-----\n.*\n *(\S{40,})", hiera)
    secrets = keys + re.findall(r"'([\w-]{43})'", hiera)

    def on(host: Host) -> None:
        (host.root / "etc/puppet/matric.yaml").write_text(hiera)
        script = "/etc/puppet/code/modules/matric/bin/apply"
        shown = host.run(
            *("sh", "-c", f"{script} --color=false --show_diff 2>&1"),
            exits=(0, 2) if may_change else (0,),
        )
        shown += host.run("sh", "-c", 'cat "$(puppet config print lastrunreport)"')
        if any(secret in shown for secret in secrets):
            raise DrillError(f"Puppet showed a secret on {host.name}")

    with ThreadPoolExecutor() as pool:
        list(pool.map(on, hosts))


def have_converged(hosts: list[Host]) -> bool:
    """Whether the unit that waits for the database has finished everywhere."""
    look = ("systemctl", "show", "--value", "--property=ActiveState", "matric-converge")
    return all(host.run(*look) == "inactive\n" for host in hosts)
