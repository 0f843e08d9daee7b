"""A deleted person's name leaves the files, and the manual's steps clear the directory's."""

import shutil

import pytest

from harness.sqlite import leave_a_stray_copy
from harness.steps import can_sign_in, sign_in
from harness.waiting import eventually

NAME = "Zwirlein"
DETAILS = {"surname": NAME, "email": f"{NAME}@example.org"}


def holding(folder, skipped=(".eml", ".mdb")):
    def holds(file):
        try:
            return NAME.lower().encode() in file.read_bytes().lower()
        except OSError:
            return False

    return [file.name for file in folder.rglob("*") if file.suffix not in skipped and holds(file)]


def test_the_name_goes_while_the_server_runs(install):
    matric = install()
    person = matric.add_person(**DETAILS)
    sign_in(matric.browser(), matric.add_partner(), person)
    assert holding(matric.data)

    matric.run("person", "delete", person.id)

    eventually(lambda: not holding(matric.data), "the name to go")


@pytest.mark.parametrize("stops", [False, True])
def test_the_name_goes_when_the_user_deletes_the_account(install, stops):
    matric = install()
    person, browser = matric.add_person(**DETAILS), matric.browser()
    assert can_sign_in(matric, person, browser=browser)

    form = browser.open(f"{matric.url}/account/delete")
    assert form.submit(understood="true", current_password=person.password).status == 200

    if stops:
        matric.stop()
    eventually(lambda: not holding(matric.data), "the name to go")


def test_a_command_with_no_server_also_clears_stray_copies(install):
    matric = install(start=False)
    person = matric.add_person(**DETAILS)
    leave_a_stray_copy(matric.data / "matric.db", NAME.upper())

    matric.run("person", "delete", person.id)

    assert holding(matric.data) == []


def test_a_name_that_is_taken_off_a_roster_leaves_the_gateways_files(install_gateway):
    gateway = install_gateway()
    load = ["roster", "import", "main", "-", "--replace"]
    gateway.run(*load, stdin=f"identifier,surname\none@university.example,{NAME}\n")
    gateway.stop()
    leave_a_stray_copy(gateway.data / "matric.db", NAME.upper())
    gateway.start()

    gateway.run(*load, stdin="identifier,surname\ntwo@university.example,Byron\n")

    eventually(lambda: not holding(gateway.data), "the name to go")


def test_a_mail_that_waits_shows_no_address(install, mail_server):
    server = mail_server()
    server.refusals = [f"450 4.2.0 <{DETAILS['email']}>: try again later"] * 100
    matric = install(start=False, mail=server.settings)

    matric.run("person", "delete", matric.add_person(**DETAILS).id)

    assert "try again later" in str(matric.query("SELECT last_error FROM jobs"))
    assert holding(matric.data) == []


def test_rebuilding_the_private_directory_clears_its_free_pages(install):
    matric = install(start=False)
    ada = matric.add_person()
    matric.run("person", "delete", matric.add_person(**DETAILS).id)
    assert holding(matric.directory.folder, skipped=()) == ["data.mdb"]

    shutil.rmtree(matric.directory.folder)
    matric.start()

    eventually(lambda: can_sign_in(matric, ada), "the directory to be filled")
    assert holding(matric.directory.folder, skipped=()) == []


def test_reloading_a_sites_directory_clears_its_free_pages(install):
    matric = install(start=False)
    slapd = matric.add_slapd()
    matric.configure(directory={"urls": [slapd.url]})
    matric.run("directory", "check", "--repair")
    ada = matric.add_person()
    matric.run("person", "delete", matric.add_person(**DETAILS).id)
    assert holding(slapd.folder, skipped=()) == ["data.mdb"]

    slapd.catch_up_with(slapd)

    assert holding(slapd.folder, skipped=()) == []
    assert slapd.entry(ada)
