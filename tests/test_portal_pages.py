"""The gateway's admin pages, and who may use them."""

import ssl
from functools import partial

import pytest

from harness import each_database
from harness.application import told
from harness.rosters import Portal, administrator, roster, student, upload

ADDS_PORTALS = True
INVALID = "This is an invalid certificate file. Only .cer file type is allowed."
PORTAL, ACCOUNT = "/portals/{slug}", "/accounts/{account}"
# The method, the path under /saml/admin, the fields, and the status for an administrator.
ROUTES = [
    ("GET", "", None, 200),
    ("GET", "/", None, 200),
    ("GET", "/add", None, 200),
    ("UPLOAD", "/add", {"name": "{slug} annex", "parent": "{slug}"}, 303),
    ("GET", PORTAL, None, 200),
    ("UPLOAD", PORTAL, {"name": "Renamed"}, 303),
    ("GET", f"{PORTAL}/test", None, 200),
    ("GET", f"{PORTAL}/test/start", None, 303),
    ("GET", f"{PORTAL}/roster", None, 200),
    ("UPLOAD", f"{PORTAL}/roster", {}, 200),
    ("GET", "/queue", None, 200),
    ("POST", "/queue", {"entry": "gone"}, 303),
    ("GET", "/accounts", None, 200),
    ("GET", ACCOUNT, None, 200),
    ("POST", f"{ACCOUNT}/roles", {"role": "reviewer"}, 303),
    ("POST", f"{ACCOUNT}/contacts", {"contact": "{contact}", "action": "detach"}, 303),
    ("GET", PORTAL + "/roster/{contact}", None, 200),
    ("POST", PORTAL + "/roster/{contact}", {}, 303),
]


@pytest.fixture
def admin(gateway):
    return administrator(gateway)


@pytest.fixture
def form(gateway, admin):
    return admin.open(f"{gateway.url}/saml/admin").follow("Add a portal")


def send(gateway, names, browser, method, path, fields, csrf=True):
    url = f"{gateway.url}/saml/admin{path.format(**names)}"
    if method == "GET":
        return browser.http.get(url, allow_redirects=False)
    sent = {name: value.format(**names) for name, value in fields.items()}
    sent["csrf"] = browser.open(f"{gateway.url}/saml/logout").value("csrf") if csrf else ""
    files = {"file": ("", b"")} if method == "UPLOAD" else None
    return browser.http.post(url, sent, files=files, allow_redirects=False)


def test_only_an_administrator_uses_the_pages_and_only_a_token_the_api(gateway, admin):
    portal, ada, nobody = Portal(gateway), student(gateway), gateway.browser()
    portal.load(roster(ada))
    page = portal.sign_in(ada)
    applicant, names = page.browser, told(page) | {"slug": portal.slug}

    send_as = partial(send, gateway, names)

    for method, path in [("GET", ""), ("POST", ""), ("DELETE", f"/{names['contact']}")]:
        for browser in [admin, applicant, nobody]:
            answer = browser.http.request(method, portal.api_url + path, data="id\nnew\n")
            assert answer.status_code == 401
    for *route, _ in ROUTES:
        assert send_as(applicant, *route).status_code == 403, route
        assert send_as(nobody, *route).headers["Location"].startswith("/saml/login?"), route
        assert route[0] == "GET" or send_as(admin, *route, csrf=False).status_code == 403, route
    assert told(applicant.open(gateway.url)) == told(page)
    for *route, status in ROUTES:
        assert send_as(admin, *route).status_code == status, route
    assert portal.contacts == []


def manager_of(portal):
    gateway = portal.gateway
    page = gateway.idp.sign_in(gateway.browser(), f"{gateway.url}/saml/portal/main")
    page.browser.person = gateway.idp.attributes
    gateway.run("account", "grant", told(page)["account"], f"manager:{portal.slug}")
    return page.browser


@each_database
def test_a_manager_has_only_the_rosters_and_queues_of_one_branch(gateway):
    district, other = Portal(gateway), Portal(gateway, "--closed")
    school, ada = Portal(gateway, "--closed", parent=district), student(gateway)
    manager, home = manager_of(district), f"{gateway.url}/saml/admin"

    def statuses(portal):
        portal.load(roster(ada))
        names = told(portal.sign_in(ada)) | {"slug": portal.slug}
        answers = [send(gateway, names, manager, *route[:3]).status_code for route in ROUTES]
        return [(route[1], status) for route, status in zip(ROUTES, answers, strict=True)]

    shared, rosters = ["", "/", "/queue"], [f"{PORTAL}/roster", PORTAL + "/roster/{contact}"]
    for path, status in statuses(school):
        assert status in ([200, 303] if path in shared + rosters else [403]), path
    for path, status in statuses(other):
        assert status in ([200, 303] if path in shared else [404 if path in rosters else 403]), path
    assert (len(school.contacts), len(other.contacts)) == (0, 1)
    page = manager.open(home)
    assert (school.name in page.text, other.name in page.text) == (True, False)
    assert "1 created" in upload(page.follow(school.name), roster(ada).encode()).text

    for portal in [school, other]:
        portal.refusal(student(gateway))
    queue = manager.open(f"{home}/queue")
    assert (school.name in queue.text, other.name in queue.text) == (True, False)
    ((foreign, _),) = gateway.query(f"SELECT id, 1 FROM unmatched WHERE portal = '{other.slug}'")
    url, fields = queue.fill()
    assert manager.post(url, fields | {"entry": foreign}).status == 403
    assert school.name not in queue.press("entry").text

    assert school.places(manager.person) == school.slug
    other.refusal(manager.person)


def test_a_managers_role_needs_its_portal_and_goes_with_it(gateway):
    portal = Portal(gateway, "--closed")
    manager = manager_of(portal)
    identifier, role = manager.person["subject-id"], f"manager:{portal.slug}"
    gateway.run("account", "grant", identifier, "manager:nowhere", exits=1)
    inside = portal.sign_in(manager.person).browser
    assert gateway.knows(inside)
    gateway.run("account", "revoke", identifier, role)
    assert not gateway.knows(inside)

    gateway.run("account", "grant", identifier, role)
    gateway.run("portal", "remove", portal.slug)
    gateway.add_portal(portal.slug, gateway.idp)
    assert manager.open(f"{portal.admin_url}/roster").status == 403


@each_database
def test_an_administrator_who_loses_the_role_midway_changes_nothing(gateway, admin, form, keys):
    idp, before = gateway.another_idp(keys[1]), gateway.json("portal", "list")

    def revoke_and_answer(request):
        gateway.run("account", "revoke", admin.person["subject-id"], "administrator")
        request.answer(idp.metadata.encode())

    gateway.application.pages["/late.xml"] = revoke_and_answer
    url = f"{gateway.application.origin}/late.xml"
    assert upload(form, None, name="Late", metadata_url=url).status == 403
    assert gateway.json("portal", "list") == before


def test_a_new_child_of_a_closed_portal_is_closed(gateway, form):
    district = Portal(gateway, "--closed")
    Portal(gateway, parent=district).refusal(student(gateway))
    moved = Portal(gateway)
    gateway.run("portal", "set", moved.slug, "--parent", district.slug)
    moved.refusal(student(gateway))
    upload(form, None, name="Closed Wing", parent=district.slug)
    url = f"{gateway.url}/saml/portal/closed-wing"
    assert gateway.idp.sign_in(gateway.browser(), url, student(gateway)).status == 403


@pytest.mark.parametrize("way", ["metadata", "der", "pem", "pasted"])
def test_a_portal_is_added_and_signs_people_in(gateway, form, keys, way):
    idp, pem = gateway.another_idp(keys[1]), keys[1].certificate.read_text()
    details = {"sign_on_url": f"{idp.origin}/sso", "entity_id": idp.entity_id, "scope": idp.scope}
    file, fields = {
        "metadata": (None, {"metadata_url": idp.metadata_url}),
        "der": (ssl.PEM_cert_to_DER_cert(pem), details),
        "pem": (pem.encode(), details),
        "pasted": (None, details | {"certificate": pem}),
    }[way]
    persistent = "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
    fields = fields | {"name_id_format": persistent, "attribute_surname": "2.5.4.42"}
    page = upload(form, file, name=f"<b>High</b> {way}", logout_url=f"{idp.origin}/bye", **fields)
    url = f"{gateway.url}/saml/portal/b-high-b-{way}"
    assert page.path == "/saml/admin"
    assert url in page.text

    # Saving it again as it is keeps everything.
    assert upload(page.follow(f"<b>High</b> {way}"), None).path == "/saml/admin"
    page = idp.sign_in(gateway.browser(), url)
    assert told(page)["account-sn"] == "Ada"
    assert idp.requests[-1].one("//samlp:NameIDPolicy/@Format") == persistent
    assert page.browser.open(f"{gateway.url}/saml/logout").submit().text == "Goodbye"


def test_a_refused_form_is_kept_and_saves_nothing(gateway, form, keys):
    before, url = gateway.json("portal", "list"), "https://idp.example/sso"
    for content in [b"", b"%PDF-1.7", keys[1].key.read_bytes()]:
        page = upload(form, content, name="North High", sign_on_url=url)
        assert page.select("normalize-space(//main/h1/following-sibling::*[1]//li)") == INVALID
        assert (page.value("name"), page.value("sign_on_url")) == ("North High", url)

    on_server = gateway.folder / "idp.xml"
    on_server.write_text(gateway.idp.metadata)
    other_key = {"sign_on_url": url, "certificate": keys[1].certificate.read_text()}
    for field, typed in [
        ("metadata_url", {}),
        ("metadata_url", {"metadata_url": str(on_server)}),
        ("metadata_url", {"metadata_url": f"file://{on_server}"}),
        ("metadata_url", {"metadata_url": f"{gateway.idp.origin}/not-metadata"}),
        ("file", {"sign_on_url": url}),
        ("sign_on_url", other_key | {"sign_on_url": "javascript:alert(1)"}),
        ("sign_on_url", other_key | {"entity_id": gateway.idp.entity_id}),
        ("sign_on_url", other_key | {"scope": gateway.idp.scope}),
        ("attribute_identifier", {"parent": "main", "attribute_identifier": "mail"}),
        ("slug", other_key | {"slug": "main"}),
        ("parent", other_key | {"parent": "nowhere"}),
        ("logout_url", other_key | {"logout_url": "bye"}),
        ("admin_email", other_key | {"admin_email": "nobody"}),
    ]:
        assert list(upload(form, None, name="North High", **typed).errors) == [field], typed
    assert form.follow("Cancel").path == "/saml/admin"
    assert gateway.json("portal", "list") == before
    assert told(gateway.idp.sign_in(gateway.browser(), f"{gateway.url}/saml/portal/main"))


def test_a_test_sign_in_shows_what_arrived_and_changes_nothing(gateway, admin):
    portal = Portal(gateway, "--closed")
    ada = gateway.idp.attributes = student(gateway, sn=None, Shoe="<38>")
    page = admin.open(f"{portal.admin_url}/test").follow("Start a test sign-in")
    assert "would be refused" in page.text
    assert "<38>" in page.text
    assert page.select("//dd[.='Missing']/preceding-sibling::dt[1]/text()") == ["Last name"]
    assert told(admin.open(gateway.url))["id"] == admin.person["subject-id"]
    for table in ["accounts", "unmatched"]:
        assert not gateway.query(f"SELECT 1 FROM {table} WHERE identifier = '{ada['subject-id']}'")


def test_a_roster_is_uploaded_searched_and_paged(gateway, admin):
    portal = Portal(gateway)
    page = admin.open(f"{portal.admin_url}/roster")
    text = "id;last name\n;Nobody\n" + "".join(f"p{number};Müller\n" for number in range(51))
    assert "Nothing was changed" in upload(page, text.encode("utf-16"), dry_run=True).text
    assert list(upload(page, b"surname\nBell\n").errors) == ["file"]
    page = upload(page, text.encode("cp1252"))
    assert "51 created" in page.text
    assert "Line 2: no sign-in could match" in page.text
    assert len(page.follow("Next page").select("//tbody/tr")) == 1
    found = admin.open(f"{portal.admin_url}/roster?q=muller+P50")
    assert "50 people" in found.follow("Remove").submit().text


def test_an_administrator_grants_roles_but_keeps_her_own(gateway, admin):
    def revoke(page):
        url, fields = page.fill(role=None)
        return admin.post(url, fields | {"revoke": "administrator"})

    def account_of(identifier):
        found = admin.open(f"{gateway.url}/saml/admin/accounts", params={"q": identifier})
        return found.follow("Ada Lovelace")

    ada = gateway.idp.sign_in(gateway.browser(), f"{gateway.url}/saml/portal/main")
    page = account_of(told(ada)["id"])
    assert list(page.submit(role="Two Words").errors) == ["role"]
    page.submit(role="administrator")
    assert ada.browser.open(f"{gateway.url}/saml/admin").status == 200
    revoke(page)
    assert ada.browser.open(f"{gateway.url}/saml/admin").status == 403
    assert "your own" in revoke(account_of(admin.person["subject-id"])).text


def test_the_pages_have_no_barriers(gateway, chromium):
    portal, ada, bob = Portal(gateway, "--closed"), student(gateway), student(gateway)
    portal.load(roster(ada, bob | {"subject-id": bob["subject-id"].upper()}))
    portal.refusal(bob)
    names, browser = told(portal.sign_in(ada)), administrator(gateway, chromium())
    home = f"{gateway.url}/saml/admin"
    pages = [home, f"{home}/queue", f"{home}/accounts", f"{home}/accounts/{names['account']}"]
    pages += [portal.admin_url + path for path in ["", "/roster", f"/roster/{names['contact']}"]]
    for url in pages:
        tab = browser.open(url)
        assert "Sign out" in tab.text, url
        assert tab.barriers() == [], url
    tab = gateway.idp.sign_in(browser, f"{portal.admin_url}/test/start", bob)
    assert "almost matches" in tab.text
    assert tab.barriers() == []
    tab = browser.open(f"{home}/add").submit(name="North High")
    assert "Check what you entered" in tab.text
    assert tab.barriers() == []

    asking = Portal(gateway, "--registration")
    eve = student(gateway, sn=None, mail=None)
    asking.load(roster(eve))
    tab = gateway.idp.sign_in(browser, f"{asking.url}?to=/saml/profile", eve)
    assert tab.barriers() == []
    tab.submit(surname="Byron", email="eve@mail.example")
    assert "Detach this record" in tab.text
    assert tab.barriers() == []


def test_a_school_without_an_idp_reads_its_districts_as_the_district_does(gateway, form, keys):
    district = Portal(gateway, "--id-attribute", "uid", idp=gateway.another_idp(keys[1]))
    upload(form, None, name="Annex", parent=district.slug)
    page = district.idp.sign_in(
        gateway.browser(), f"{gateway.url}/saml/portal/annex", {"uid": "A1"}
    )
    assert told(page.submit(surname="Bell", email="bell@mail.example"))["id"] == "A1"


def test_a_new_scope_alone_is_refused_and_not_dropped(gateway, admin):
    page = admin.open(Portal(gateway).admin_url)
    assert list(upload(page, None, scope="other.example").errors) == ["scope"]
