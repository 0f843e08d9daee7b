"""The examples for one host and for a gateway, and changes to them through Hiera."""

import json
import re
from pathlib import Path

from .browser import Browser, Front
from .deployment import GATEWAY, MODULE, SITE, apply, block, public_certificate, service_hiera
from .host import DrillError, Host, eventually, run, say
from .mail import MailServer
from .people import PARTNER, Person

SECRETS = MODULE / "bin/secrets"


def expect(what: str, holds: bool) -> None:
    if not holds:
        raise DrillError(f"not so: {what}")
    say(what)


def settle(host: Host, hiera: str, front: Front) -> None:
    apply([host], hiera)
    apply([host], hiera, may_change=False)
    eventually(lambda: Browser(front).open("/healthz").status == 200, f"{front.name} to answer")


def partners(host: Host) -> dict[str, list[str]]:
    listed = json.loads(host.matric("partner", "list", "--json"))
    return {partner["entity_id"]: partner["release"] for partner in listed}


def try_examples(folder: Path) -> None:
    idp, gateway = Host(folder, 1), Host(folder, 2)
    public = public_certificate(folder)
    mail = MailServer(public)
    front, site = Front(idp.address, public), Front(gateway.address, public, GATEWAY)

    say("Applying the example for one host")
    hiera = service_hiera(folder, "one-host.yaml", [idp])
    declared = f"matric::idp::partners:\n  {PARTNER}:\n    endpoint: {PARTNER}/acs\n"
    settle(idp, hiera + declared + "    release: [mail]\n    consent: exempt\n", front)
    idp.matric("check")
    ada = Person(front)
    ada.register(mail)
    expect("She registers and signs in", ada.sign_in() == ada.identifier)
    expect("The partner gets her address", "mail" in partners(idp)[PARTNER])
    expect("The metrics are not public", Browser(front).open("/metrics").status == 404)
    log = idp.run("journalctl", "--unit=haproxy")
    expect("HAProxy logs paths without queries", "/Unsolicited/" in log and "providerId" not in log)

    say("Applying the example for a gateway")
    metadata = Browser(front).open("/idp/metadata").source
    own = (MODULE / "examples/gateway.yaml").read_text() + run(SECRETS, "gateway", GATEWAY)
    own += block("matric::gateway::tls", public.read_text())
    settle(gateway, own + "matric::gateway::portals:\n" + block("main", metadata, "  "), site)
    portals = gateway.matric("gateway", "portal", "list", user="matric-gateway")
    expect("The gateway has its portal", "main" in portals)

    say("Adding keys and a partner, and dropping a setting")
    hiera = hiera.replace(
        "matric::cookie_keys:\n", f"matric::cookie_keys:\n{run(SECRETS, 'cookie')}"
    )
    hiera = hiera.replace("::signing_keys:\n", f"::signing_keys:\n{run(SECRETS, 'signing', SITE)}")
    theirs = Browser(site).open("/saml/metadata").source
    entity_id = re.findall(r'entityID="(.*?)"', theirs)[0]
    settle(idp, f"{hiera}{declared}  {entity_id}:\n{block('metadata', theirs, '    ')}", front)
    ada.sign_on()
    keys = json.loads(idp.matric("key", "list", "--json"))
    expect("Her session outlasts a new cookie key, and two signing keys are listed", len(keys) == 2)
    expect("The partner no longer gets her address", "mail" not in partners(idp)[PARTNER])
    expect("The gateway is a partner", entity_id in partners(idp))

    settle(idp, f"{hiera}{declared}    ensure: absent\n", front)
    expect("The absent partner is gone", list(partners(idp)) == [entity_id])
