"""The help desk and administrators at work."""

import secrets

import pytest

from harness.chromium import DESKTOP
from harness.console import REASON, colleague
from harness.factors import sign_in_with_factor
from harness.people import Person, new_password
from harness.steps import can_sign_in, is_signed_in, try_password
from harness.waiting import eventually


@pytest.fixture
def desk(matric):
    return colleague(matric, "help-desk")


@pytest.fixture
def admin(matric):
    return colleague(matric, "administrator")


def in_chromium(chromium, staff, path, **options):
    profile = chromium(**options)
    sign_in_with_factor(staff.matric, staff.person, profile)
    return profile.open(staff.matric.url + path)


def test_a_reset_by_mail_in_chromium(matric, chromium, desk, ada):
    tab = in_chromium(chromium, desk, "/admin/people", javascript=False).submit(q=ada.email)
    tab.follow("Ada Lovelace").follow("Reset password by e-mail").submit(reason=REASON)
    assert "a link is on its way" in tab.text
    assert REASON in tab.text
    assert not can_sign_in(matric, ada)
    password = new_password()
    chromium().open(matric.mailbox.read(ada.email).link).submit(password=password)
    assert can_sign_in(matric, ada, password)


def test_a_reset_by_code_in_chromium(matric, chromium, desk, ada):
    tab = in_chromium(chromium, desk, f"/admin/people/{ada.id}").follow("Reset password by code")
    code = tab.submit(reason=REASON).page.locator(".read-out").inner_text()
    assert tab.barriers() == []
    anew = Person()
    hers = chromium().open(f"{matric.url}/reset/code").submit(username=ada.id, code=code)
    hers.submit(email=anew.email, password=anew.password)
    hers.submit(code=matric.mailbox.read(anew.email).code)
    assert ada.id in try_password(matric, anew).text
    assert not can_sign_in(matric, ada)


def test_a_merge_in_chromium(matric, chromium, desk):
    surname = f"Byron{secrets.token_hex(3)}"
    retired, survivor = (matric.add_person(surname=surname) for _ in range(2))
    tab = in_chromium(chromium, desk, f"/admin/people/{retired.id}", viewport=DESKTOP)
    tab.follow("Merge with another").follow(surname).submit(reason=REASON)
    assert "Choose the account that stays" in tab.text
    assert "Tick the box" in tab.text
    assert tab.barriers() == []
    tab.page.get_by_label(survivor.email).check()
    assert "The accounts are merged" in tab.submit(confirm=True).text
    assert can_sign_in(matric, survivor)
    assert not can_sign_in(matric, retired)
    page = desk.open(f"/admin/people?q={retired.id}")
    assert page.path.endswith(survivor.id)
    assert "is retired" in page.text


def test_disabling_needs_a_reason_and_ends_a_live_session(matric, desk, ada, signed_in, partner):
    assert list(desk.act(ada, "disable", reason=" ").errors) == ["reason"]
    assert is_signed_in(signed_in, partner)
    assert "is disabled" in desk.act(ada, "disable").text
    assert not is_signed_in(signed_in, partner)
    desk.act(ada, "enable")
    assert "is unlocked" in desk.act(ada, "unlock").text
    assert can_sign_in(matric, ada)


def test_a_refused_correction_keeps_what_was_typed(matric, desk, admin, ada):
    typed = {"phone": "12", "entitlements": "no uri", "outside_ids": "A1", "surname": "<b>King"}
    page = admin.act(ada, "correct", **typed)
    assert page.errors.keys() == {"phone", "entitlements", "outside_ids"}
    assert {name: page.value(name) for name in typed} == typed
    page = page.submit(phone="", entitlements="", outside_ids=f"x/no={ada.id}", is_student=True)
    assert page.select("//h1/text()") == ["Ada <b>King"]
    assert list(desk.act(ada, "correct", email=admin.person.email).errors) == ["email"]

    old_form = desk.open(f"/admin/people/{ada.id}/correct")
    desk.act(ada, "correct", surname="Byron")
    assert "changed while" in old_form.submit(reason=REASON).errors["reason"]
    shown = matric.json("person", "show", ada.id)
    assert (shown["surname"], shown["outside_ids"]) == ("Byron", {"x/no": ada.id})
    assert "student" in shown["affiliations"]


def test_vetting_a_role_and_deletion(matric, admin, ada):
    form = admin.open(f"/admin/people/{ada.id}/vet")
    assert list(form.submit(method="Passport", until="2001-01-01").errors) == ["until"]
    assert "checked thoroughly" in form.submit(method="Passport", level="high").text
    assert "Ended" in admin.act(ada, "unvet").text
    admin.act(ada, "role", role="auditor")
    assert matric.json("person", "show", ada.id)["role"] == "auditor"
    assert list(admin.act(ada, "delete").errors) == ["confirm"]
    page = admin.act(ada, "delete", confirm=True, reason="On request")
    assert "Deleted account" in page.text
    assert "person.delete" in page.text
    assert not any(detail in page.text for detail in [REASON, "Passport", "Lovelace"])


def test_a_change_that_the_directory_lacks_is_said_to_wait(install):
    matric = install()
    desk, ada = colleague(matric, "help-desk"), matric.add_person()
    with matric.directory.stopped():
        page = desk.act(ada, "disable")
        assert "not yet in force" in page.text
        assert "Up to date" not in page.text


def test_a_pair_of_duplicates_is_shown_and_dismissed(matric, admin):
    surname = "".join(secrets.choice("bcdfghklmnprst") for _ in range(12))
    pair = [matric.add_person(surname=surname) for _ in range(2)]
    for person in pair:
        admin.act(person, "correct", birth_date="2008-12-10", phone="+1 202 555 0143")
    eventually(lambda: surname in admin.open("/admin/duplicates").text, "the pair to be found")
    page = admin.post("/admin/duplicates", first=pair[0].id, second=pair[1].id)
    assert "is dismissed" in page.text
    assert surname not in page.text


def test_a_group_from_start_to_end(matric, admin, ada):
    name = f"Tutors {ada.id}"
    group = admin.open("/admin/groups").submit(name=name)
    assert list(admin.open("/admin/groups").submit(name=name.upper()).errors) == ["name"]
    assert "no@example.org" in group.submit(people=f"{ada.id} no@example.org").errors["people"]
    members = group.submit(people=ada.email)
    assert ada.email in group.follow("Owners").submit(people=ada.id).text
    members.follow("Edit").submit(name=f"New {name}")
    assert matric.json("person", "show", ada.id)["groups"] == [f"New {name}"]
    assert "no members" in members.press("remove").text
    assert name not in members.follow("Edit").submit(confirm=True).text


def test_the_pages_have_no_barriers(chromium, admin, ada):
    group = admin.open("/admin/groups").submit(name=f"Of {ada.id}").submit(people=ada.id).path
    her = admin.open(f"/admin/people/{ada.id}/vet").submit(method="Passport").path
    tab = in_chromium(chromium, admin, "/admin/people")
    found = {tab.path: tab.barriers()}
    lists = ["/admin/duplicates", "/admin/groups", f"/admin/audit?subject={ada.id}"]
    for path in [her, f"{her}/correct", f"{her}/vet", group, f"{group}/edit", *lists]:
        assert tab.page.goto(admin.matric.url + path).status == 200
        found[path] = tab.barriers()
    assert {path: barriers for path, barriers in found.items() if barriers} == {}


def test_a_merge_that_needs_an_administrator_says_so_in_the_form(matric, ada):
    other = matric.add_person()
    matric.run("person", "set", other.id, "--affiliations", "faculty")
    form = colleague(matric, "help-desk").open(f"/admin/merge?first={ada.id}&second={other.id}")

    page = form.submit(survivor=ada.id, reason=REASON, confirm=True)

    assert (page.status, "Only an administrator" in page.text, "Faculty" in page.text) == (
        422,
        True,
        True,
    )
