"""The console's first page."""

from contextlib import closing

from harness import each_database
from harness.console import Colleague
from harness.directory import person_dn
from harness.federation import Federation
from harness.steps import register, try_password
from harness.waiting import eventually


def bars(page, kind):
    titles = page.select("//figure[contains(@class, $kind)]//rect/title/text()", kind=kind)
    return [int(title.split()[-1]) for title in titles]


def waiting(page, what):
    return int(page.select("//*[@id=$what]/strong/text()", what=what)[0])


@each_database
def test_the_charts_count_each_of_thirty_days(install):
    matric = install(movable_clock=True)
    ada = register(matric)
    try_password(matric, ada, "not her password")
    matric.clock.advance(days=29)
    for _ in range(2):
        try_password(matric, ada, "not her password")
    page = Colleague(matric, "auditor").open("/admin")
    assert bars(page, "registrations") == [1] + [0] * 29
    assert bars(page, "failures") == [1] + [0] * 28 + [2]
    assert bars(page, "sign-ins") == [0] * 29 + [1]
    assert [cell.text for cell in page.select("//tbody/tr[last()]/td")] == ["0", "1", "2"]
    assert "No key or metadata is failing" in page.text

    matric.clock.advance(days=1)
    page = Colleague(matric, "help-desk").open("/admin")
    assert bars(page, "failures") == [0] * 28 + [2, 0]


def test_what_fails_or_expires_is_named(install, chromium, keys):
    matric = install(movable_clock=True)
    partner = matric.new_partner("Housing")
    with closing(Federation(keys[0], matric.clock)) as federation:
        federation.publish(partner, days=1)
        federation.files["/housing.xml"] = partner.metadata.encode()
        certificate = federation.key.certificate
        matric.run("federation", "add", federation.url, "--cert", certificate, "--name", "campus")
        matric.run("partner", "add", f"{federation.origin}/housing.xml")
        federation.files["/housing.xml"] = 503
        matric.run("key", "import", "--key", keys[1].key, "--cert", keys[1].certificate, "--now")
        matric.clock.advance(minutes=61)
        tab = Colleague(matric, "administrator", chromium()).browser.open(f"{matric.url}/admin")
        eventually(lambda: tab.page.reload() and "Fetch failed" in tab.text, "the hourly fetch")
        for words in ["The federation campus", "Expires soon", "The metadata of Housing", "503"]:
            assert words in tab.text
        tab.page.locator("summary").click()
        assert tab.barriers() == []
        assert tab.submit(q="Lovelace").url == f"{matric.url}/admin/people?q=Lovelace"

        matric.clock.advance(days=4000)
        page = Colleague(matric, "help-desk").open("/admin")
        assert "Our signing certificate Expired" in page.text
        assert page.select("//main//a[contains(@href, 'federations')]") == []


def test_rejected_entries_and_duplicates_are_shown(install):
    matric = install()
    ada, twin = matric.add_person(), matric.add_person()
    desk = Colleague(matric, "help-desk")
    for person in [ada, twin]:
        matric.run("person", "set", person.id, "--mobile=+12025550143", "--birth-date=2001-02-03")
    matric.directory.delete(person_dn(ada.id))
    matric.directory.add_stranger(ada.id)
    desk.act(ada, "disable")
    eventually(lambda: ada.id in desk.open("/admin").text, "the rejection")
    eventually(lambda: waiting(desk.open("/admin"), "duplicates") == 1, "the pair")
    assert waiting(desk.open("/admin"), "pushes") == 1
