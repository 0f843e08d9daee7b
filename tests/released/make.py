"""Made the folders beside this file, with the program built from commit 754bd3e:

    cd tests && MATRIC_BIN=THAT_PROGRAM python -m released.make

They stand for what operators have, so never edit them. All their secrets are throw-away ones.
"""

import json
import shutil
import sqlite3
import subprocess
import tarfile
from contextlib import ExitStack, closing
from dataclasses import asdict
from datetime import timedelta
from types import SimpleNamespace

from harness.api import Client
from harness.application import told
from harness.certificates import KeyPair
from harness.factors import add_enrolled_person
from harness.federation import Federation
from harness.gateway import Gateway
from harness.guests import Guest, account_of, approve
from harness.installation import Installation
from harness.partner_metadata import describe
from harness.released import FOLDER, IDP, SIGNING_KEYS, placeholders, released_at, substitute
from harness.rosters import roster, student
from harness.steps import reset_link, try_password

COMMIT = "754bd3e"
LEFT_OUT = ("directory/", "mail", *SIGNING_KEYS)


def partner(name):
    origin = f"https://{name.lower()}.example"
    site = SimpleNamespace(name=name, origin=origin, entity_id=f"{origin}/sp")
    site.metadata = describe(site)
    return site


def cookies(browser):
    return [{"name": c.name, "value": c.value, "domain": c.domain} for c in browser.http.cookies]


def keep(name, matric, idp, facts, more=None):
    """Writes down the stopped installation's folder, its backup and the facts."""
    Installation.run(matric, "backup", matric.folder / "backup")
    facts["made_at"] = matric.clock.now().isoformat()
    files = {"facts.json": json.dumps(facts, indent=1, ensure_ascii=False) + "\n"} | (more or {})
    for path in matric.data.rglob("*"):
        inside = str(path.relative_to(matric.data))
        if path.suffix == ".db":
            with closing(sqlite3.connect(path)) as database:
                files[f"folder/{inside}.sql"] = "\n".join(database.iterdump()) + "\n"
        elif path.is_file() and not inside.startswith(LEFT_OUT) and ".db-" not in inside:
            files[f"folder/{inside}"] = path.read_text()
    with tarfile.open(matric.folder / "backup") as archive:
        for member in archive:
            if member.name.removeprefix("files/") not in SIGNING_KEYS:
                files[f"backup/{member.name}"] = archive.extractfile(member).read().decode()
    shutil.rmtree(FOLDER / name, ignore_errors=True)
    values = {value: mark for mark, value in placeholders(matric, idp).items()}
    for inside, text in files.items():
        assert "PRIVATE KEY" not in text, inside
        (FOLDER / name / inside).parent.mkdir(parents=True, exist_ok=True)
        (FOLDER / name / inside).write_text(substitute(text, values))


def brand(matric):
    show = ["git", "show", f"{COMMIT}:web/templates/layout.hbs"]
    layout = subprocess.check_output(show, text=True).replace("</main>", "<p>Our frame</p></main>")
    text = '[layout]\nskip = "Our words"\n'
    for name, content in {"templates/layout.hbs": layout, "locales/en.toml": text}.items():
        (matric.data / name).parent.mkdir()
        (matric.data / name).write_text(content)


def federate(matric, stack, key):
    federation = stack.enter_context(closing(Federation(key, matric.clock)))
    member, journal = matric.new_idp(key, name="Other College", scope="college.example"), "Journal"
    member.origin, member.entity_id = "https://college.example", "https://college.example/idp"
    file = matric.folder / "aggregate.xml"
    file.write_bytes(federation.aggregate(member, partner(journal)))
    matric.run("federation", "add", file, "--cert", key.certificate, "--name", "national")
    matric.run("institution", "add", member.entity_id)
    settings = ["--release", "sn,isMemberOf", "--consent", "exempt", "--constant", "Plan=Campus"]
    matric.run("partner", "set", partner(journal).entity_id, *settings)


def identity_provider(stack):
    matric = stack.enter_context(closing(Installation()))
    matric.init(guests={"posix": True})
    brand(matric)
    home = matric.new_idp(KeyPair(matric.folder, "home"))
    home.entity_id = IDP
    approve(matric, home.metadata)
    federate(matric, stack, KeyPair(matric.folder, "federation"))
    library, journal = partner("Library"), partner("Journal")
    (matric.folder / "library.xml").write_text(library.metadata)
    release = "pairwise-id,mail,displayName"
    matric.run("partner", "add", matric.folder / "library.xml", "--release", release)
    matric.start()

    ada, twin = matric.add_person(given_name="Zoë"), matric.add_person(given_name="Zoë")
    grace, gone = add_enrolled_person(matric), matric.add_person(surname="Zwirlein")
    matric.run("admin", "add", grace.id, "--role", "administrator")
    matric.run("person", "merge", twin.id, "--into", ada.id)
    until = f"{matric.clock.now() + timedelta(days=300):%Y-%m-%d}"
    matric.run("person", "vet", ada.id, "--level", "high", "--how", "passport", "--until", until)
    matric.run("group", "add", "Choir", "--description", "Sings")
    matric.run("group", "add-member", "Choir", ada.id)
    matric.run("group", "add-owner", "Choir", grace.id)
    browser, guests_browser = matric.browser(), matric.browser()
    guest = Guest(home).register(matric, guests_browser)
    try_password(matric, ada, browser=browser)
    start = f"{matric.url}/idp/profile/SAML2/Unsolicited/SSO?providerId={library.entity_id}"
    browser.http.post(*browser.open(start).fill(), headers={"Origin": matric.url})

    client, account = Client.with_token(matric), account_of(matric, guest)
    facts = {
        "ada": asdict(ada),
        "grace": asdict(grace),
        "app": grace.app.link,
        "recovery_code": grace.recovery_codes[0],
        "twin": twin.id,
        "gone": asdict(gone),
        "guest": {"id": guest.id, "attributes": guest.attributes, "account": account},
        "released": {
            site.entity_id: released_at(matric, site.entity_id, browser)
            for site in [library, journal]
        },
        "reset_link": reset_link(matric, ada).removeprefix(matric.url),
        "token": client.secret,
        "cookies": {"ada": cookies(browser), "guest": cookies(guests_browser)},
    }
    # With a file in the folder's place, the mail about this stays in the queue.
    shutil.rmtree(matric.data / "mail")
    (matric.data / "mail").touch()
    matric.run("person", "delete", gone.id)
    facts["events"] = client.get("/api/v1/events")["events"]
    search = ["-LLL", "-o", "ldif-wrap=no", "-b", "dc=example,dc=org", "(matricVersion=*)"]
    entries = matric.directory.ldap("ldapsearch", *search, account="writer").stdout
    matric.stop()
    commands = [f"person show {person.id}" for person in [ada, grace, guest]]
    commands += ["group show Choir", "admin list", "token list", "institution list"]
    facts["shown"] = {command: matric.json(*command.split()) for command in commands}
    keep("identity-provider", matric, home, facts, {"directory.ldif": entries})


def gateway(stack):
    site = stack.enter_context(closing(Gateway()))
    site.idp = idp = site.new_idp(KeyPair(site.folder, "idp"))
    idp.entity_id = IDP
    site.init(idp.metadata_url)
    site.run("portal", "add", "district", "--parent", "main", "--name", "District", "--closed")
    site.run("portal", "add", "north", "--parent", "district", "--name", "North High", "--closed")
    head, pupil, newcomer = idp.person(), student(site), student(site)
    site.run("roster", "import", "north", "-", stdin=roster(pupil, newcomer))
    site.start()

    facts = {"people": {"head": head, "pupil": pupil}, "newcomer": newcomer, "port": site.port}
    facts |= {"told": {}, "cookies": {}, "portals": {"head": "main", "pupil": "north"}}
    for name, person in facts["people"].items():
        browser = site.browser()
        idp.sign_in(browser, f"{site.url}/saml/portal/{facts['portals'][name]}", person)
        for role in ["administrator", "reviewer"] if person is head else []:
            site.run("account", "grant", person["subject-id"], role)
        facts["told"][name], facts["cookies"][name] = told(browser.open(site.url)), cookies(browser)
    facts["token"] = site.json("token", "add", "office", "--portal", "district")["token"]
    site.stop()
    commands = ["account list", "portal list", "roster list north", "token list"]
    facts["shown"] = {command: site.json(*command.split()) for command in commands}
    keep("gateway", site, idp, facts)


if __name__ == "__main__":
    with ExitStack() as stack:
        identity_provider(stack)
        gateway(stack)
