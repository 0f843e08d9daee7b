"""The console's pages for partners, their test accounts, and federations."""

import ssl
from contextlib import closing
from urllib.parse import quote

import pytest

from harness import each_database
from harness.application import Application
from harness.console import Colleague, colleague
from harness.federation import Federation
from harness.people import Person
from harness.steps import can_sign_in, sign_in
from harness.uploads import upload
from harness.waiting import eventually

MARKUP = "<b>&\"'"


@pytest.fixture
def admin(matric):
    return colleague(matric, "administrator").browser


@pytest.fixture
def federation(matric, keys):
    with closing(Federation(keys[0], matric.clock)) as federation:
        yield federation
    for known in matric.json("federation", "list"):
        matric.run("federation", "remove", known["name"])


def address(matric, partner, page="show"):
    return f"{matric.url}/admin/partners/{page}?id={quote(partner.entity_id, safe='')}"


def add_form(matric, admin, way):
    return admin.open(f"{matric.url}/admin/partners/add?by={way}")


def shown(matric, partner):
    return matric.json("partner", "show", partner.entity_id)


@pytest.mark.parametrize("way", ["url", "pasted", "file", "details"])
def test_an_added_partner_works_at_once(matric, admin, browser, ada, keys, way):
    partner = matric.new_partner(keys=keys[:1])
    if way == "url":
        page = upload(add_form(matric, admin, way), url=partner.entity_id)
    elif way == "pasted":
        page = upload(add_form(matric, admin, "metadata"), metadata=f"\r\n{partner.metadata}")
    elif way == "file":
        page = upload(add_form(matric, admin, "metadata"), partner.metadata.encode("utf-16"))
    else:
        der = ssl.PEM_cert_to_DER_cert(keys[0].certificate.read_text())
        details = {"entity_id": partner.entity_id, "endpoint": f"{partner.origin}/acs"}
        page = upload(add_form(matric, admin, way), der, display_name=MARKUP, **details)
        assert page.select("//h1/text()") == [MARKUP]
        assert shown(matric, partner)["encryption"]
    assert "The partner is added" in page.text
    assert sign_in(browser, partner, ada).subject_id == ada.subject_id


def test_a_refused_partner_keeps_what_was_typed(matric, admin, keys):
    page = upload(add_form(matric, admin, "metadata"), metadata=f"</textarea>{MARKUP}")
    assert (page.status, list(page.errors)) == (422, ["metadata"])
    assert page.value("metadata") == f"</textarea>{MARKUP}"

    pem = keys[0].certificate.read_text()
    page = upload(add_form(matric, admin, "details"), pem.encode(), endpoint="javascript:1")
    assert set(page.errors) == {"entity_id", "endpoint"}
    assert (page.value("endpoint"), page.value("certificate")) == ("javascript:1", pem)
    assert "X.509" in upload(page, b"a letter").errors["file"]


def test_a_page_reads_no_file_and_shows_no_fetched_text(matric, admin, federation):
    partner, file = matric.new_partner(), matric.folder / "own.xml"
    pem = federation.key.certificate.read_bytes()
    for form, content in [
        ("partners", partner.metadata.encode()),
        ("federations", federation.aggregate(partner)),
    ]:
        file.write_bytes(content)
        page = admin.open(f"{matric.url}/admin/{form}/add")
        for location in [str(file), file.as_uri()]:
            assert "https://" in upload(page, pem, url=location).errors["url"]
        for body in [b"private words", b"<html><p>private words</p></html>"]:
            federation.files["/aggregate.xml"] = body
            refused = upload(page, pem, url=federation.url)
            assert list(refused.errors) == ["url"]
            assert "private words" not in refused.source


def test_the_form_and_the_command_agree_on_every_setting(matric, admin):
    by_form, by_command = matric.add_partner(), matric.add_partner()
    options = """--release mail,uid --honour requested --consent exempt --after-merge switch
        --name-id-format persistent --name-id-attribute uid --rename mail=Email --name-format basic
        --name-format mail=uri --constant Kind=a=b --filter mail=a* --filter mail=b* --sign both
        --outside college/number=Number --require-assurance high --require-group Choir --listed
        --encryption off --allow-sha1 --start-url https://example.org/ --unsolicited=false"""
    matric.run("partner", "set", by_command.entity_id, *options.split())
    boxes = ["release-mail", "release-uid", "honour-requested", "allow_sha1", "listed"]
    admin.open(address(matric, by_form, "settings")).submit(
        **dict.fromkeys(boxes, True) | {"honour-subject-id-req": None},
        consent="exempt",
        after_merge="switch",
        name_id_format="persistent",
        name_id_attribute="uid",
        rename="mail = Email",
        name_format="basic",
        name_formats="MAIL=uri",
        constants="Kind=a=b",
        filters="mail=a*\r\n\r\nmail=b*",
        sign="both",
        outside="college/number=Number",
        require_assurance="high",
        require_group="Choir",
        encryption="off",
        start_url="https://example.org/",
        unsolicited="false",
    )
    expected = shown(matric, by_command)["settings"]
    assert shown(matric, by_form)["settings"] == expected
    assert "are saved" in admin.open(address(matric, by_form, "settings")).submit().text
    assert shown(matric, by_form)["settings"] == expected
    for partner in [by_form, by_command]:
        matric.run("partner", "remove", partner.entity_id)


def test_each_refused_setting_is_named_by_its_field(matric, admin, partner):
    before = shown(matric, partner)["settings"]
    typed = {"rename": "mial=Email", "constants": "Kind", "start_url": "ftp://example.org"}
    page = admin.open(address(matric, partner, "settings")).submit(sign="both", **typed)
    assert set(page.errors) == set(typed)
    assert {name: page.value(name) for name in typed} == typed
    assert page.value("sign") == "both"
    assert shown(matric, partner)["settings"] == before


def test_the_sheet_and_the_preview(matric, admin, second_partner, ada):
    sheet, facts = (
        admin.open(address(matric, second_partner, "sheet")),
        shown(matric, second_partner),
    )
    for fact in [facts["certificate_sha256"], *facts["addresses"].values()]:
        assert fact in sheet.text
    assert sheet.follow("as PEM").source == facts["certificate_pem"]
    der = ssl.PEM_cert_to_DER_cert(facts["certificate_pem"])
    assert sheet.follow("as .cer").response.content == der

    preview = address(matric, second_partner, "preview")
    page = admin.open(preview, params={"person": ada.email})
    cells = [[cell.text_content() for cell in row[1:]] for row in page.select("//tbody/tr")]
    assert [ada.email, "This partner’s rule"] in cells
    assert [ada.subject_id, "The default"] in cells
    assert list(admin.open(preview, params={"person": MARKUP}).errors) == ["person"]


def test_a_partner_is_removed_only_after_confirmation(matric, admin, browser):
    partner = matric.add_partner()
    question = admin.open(address(matric, partner)).follow("Remove the partner")
    assert question.submit(csrf="stale").status == 403
    assert browser.open(partner.url).status == 200
    assert partner.entity_id not in question.submit().text
    assert browser.open(partner.url).status >= 400
    assert admin.open(address(matric, partner)).status == 404


@each_database
def test_a_test_account_signs_in_to_one_partner_until_it_expires(install, browser):
    matric, tester = install(movable_clock=True), Person()
    vendor, other, admin = (
        matric.add_partner(),
        matric.add_partner(),
        Colleague(matric, "administrator").browser,
    )
    form = admin.open(address(matric, vendor)).follow("Add a test account")
    assert set(form.submit(days="91").errors) == {"surname", "email", "days", "reason"}
    typed = {"surname": "Tester", "email": tester.email, "days": "1", "reason": "A trial"}
    assert tester.email in form.submit(**typed).text
    assert list(form.submit(**typed).errors) == ["email"]
    assert tester.email not in admin.open(address(matric, other)).text
    preview = admin.open(address(matric, other, "preview"), params={"person": tester.email})
    assert "a test account for another partner" in preview.text
    matric.browser().open(matric.mailbox.read(tester.email).link).submit(password=tester.password)

    matric.clock.advance(hours=23, minutes=55)
    assert sign_in(browser, vendor, tester).subject_id
    assert "This test account is for another site" in browser.open(other.url).text
    # Too soon for the sweep that deletes it.
    matric.clock.advance(minutes=6)
    assert browser.open(vendor.url).asks_for("password")
    assert not can_sign_in(matric, tester)
    assert (len(vendor.arrivals), other.arrivals) == (1, [])


def test_a_federation_from_adding_to_removal(matric, admin, federation, keys, ada):
    first, second = matric.new_partner("First"), matric.new_partner("Second")
    federation.publish(first)
    form = admin.open(f"{matric.url}/admin/federations").follow("Add a federation")
    assert set(upload(form).errors) == {"url", "file"}
    wrong, right = (key.certificate.read_bytes() for key in [keys[1], keys[0]])
    assert list(upload(form, wrong, url=federation.url).errors) == ["url"]
    page = upload(form, right, url=federation.url, short_name="two words")
    assert list(page.errors) == ["short_name"]
    page = upload(page, short_name="campus")
    assert list(upload(page, wrong).errors) == ["certificate"]
    assert "are saved" in upload(page, **{"release-mail": True}).text
    (stored,) = matric.json("federation", "list")
    assert (stored["release"], stored["honour"]) == (["mail"], None)

    def look_up(partner):
        return admin.open(f"{matric.url}/admin/partners", params={"id": partner.entity_id})

    preview = admin.open(address(matric, first, "preview"), params={"person": ada.email})
    assert "The rule of the federation campus" in preview.text
    look_up(first).follow("Settings").submit(sign="both").follow("Clear its settings").submit()
    assert shown(matric, first)["settings"]["sign"] == "auto"
    assert list(look_up(second).errors) == ["id"]

    federation.publish(first, second)
    listing = admin.open(f"{matric.url}/admin/federations").press("refresh")
    eventually(lambda: "From the federation campus" in look_up(second).text, "the new partner")
    federation.files["/aggregate.xml"] = 500
    assert "The last good copy stays in use" in listing.press("refresh").text
    assert "no federations yet" in page.follow("Remove the federation").submit().text
    assert list(look_up(first).errors) == ["id"]


@pytest.mark.parametrize("area", ["partners", "federations", "institutions"])
def test_a_role_that_ends_during_the_download_adds_nothing(matric, federation, cleanup, keys, area):
    admin, site = Colleague(matric, "administrator"), cleanup.enter_context(closing(Application()))
    metadata = {
        "partners": matric.new_partner().metadata.encode(),
        "federations": federation.aggregate(),
        "institutions": matric.new_idp(keys[0]).metadata.encode(),
    }

    def answer(request):
        matric.run("admin", "remove", admin.person.id)
        request.answer(metadata[area])

    site.pages["/metadata"] = answer
    before = matric.json(area.removesuffix("s"), "list")
    form, pem = admin.open(f"/admin/{area}/add"), federation.key.certificate.read_bytes()
    assert upload(form, pem, url=f"{site.origin}/metadata").status == 403
    assert matric.json(area.removesuffix("s"), "list") == before


def test_the_pages_have_no_barriers(matric, chromium, second_partner, ada, federation):
    federation.publish(matric.new_partner(), days=1)
    certificate = federation.key.certificate
    matric.run("federation", "add", federation.url, "--cert", certificate, "--name", "campus")
    profile = Colleague(matric, "administrator", chromium()).browser
    tab = profile.open(f"{matric.url}/admin/partners/add?by=metadata")
    assert tab.submit(metadata="<a/>").barriers() == []
    file = matric.folder / "chosen.xml"
    file.write_text(matric.new_partner().metadata)
    tab.page.set_input_files("[name=file]", file)
    assert "The partner is added" in tab.submit(metadata="").text
    assert tab.barriers() == []

    pages = ["settings", "sheet", "test-account", "remove"]
    urls = [address(matric, second_partner, page) for page in pages]
    urls.append(f"{address(matric, second_partner, 'preview')}&person={ada.id}")
    paths = ["partners", "federations", "federations/add", "federations/settings?name=campus"]
    for url in urls + [f"{matric.url}/admin/{path}" for path in paths]:
        assert tab.page.goto(url).status == 200
        assert tab.barriers() == [], url
