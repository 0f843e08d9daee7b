"""A guest's whole way in Chromium: SimpleSAMLphp is her home, and Shibboleth the application."""

from datetime import timedelta

from harness.chromium import DESKTOP, PHONE
from harness.gateway_peers import ZOE, simplesamlphp_idp
from harness.guests import (
    DETAILS,
    EPPN,
    GUESTS,
    REGISTER,
    REGISTERED,
    Guest,
    account_of,
    add_home,
    approve,
    await_listing,
    hinted,
)
from harness.peers import Shibboleth
from harness.people import Person


def choose_home(tab, words, name):
    return tab.follow("Find your institution").submit(q=words).follow(name)


def test_from_her_first_visit_to_a_second_application(install, cleanup, chromium, keys):
    matric, eppn = install(), "zoe@school.example"
    # On `localhost`, so that her home's response comes from another site.
    metadata_url, partner_file = cleanup.enter_context(simplesamlphp_idp(True, "localhost"))
    partner_file.write_text(matric.open("/guest/metadata").source)
    approve(matric, matric.browser().open(metadata_url).source)
    impostor = add_home(matric, keys[0], "Impostor College", "impostor.example")
    owner = matric.add_person(given_name="Grace", surname="Hopper")
    matric.run("group", "add", "Telescope")
    matric.run("group", "add-owner", "Telescope", owner.id)
    telescope = matric.add_peer(Shibboleth, settings=f"{GUESTS} --require-group Telescope")
    library = matric.add_peer(Shibboleth, settings=GUESTS)
    await_listing(matric, impostor.name)
    telescope.refresh(matric.fetch_metadata("/idp/metadata/guests"))
    browser = chromium()

    tab = choose_home(browser.open(telescope.url), "ecole", "École du Nord").submit(**ZOE)
    assert (tab.path, tab.page.input_value("[name=surname]")) == (REGISTER, "Ødegård")
    tab.submit(given_name="Zoë").submit(code=matric.mailbox.read("zoe@mail.example").code)
    assert tab.url.startswith(matric.url)
    assert "Telescope" in tab.text
    assert "Grace Hopper" in tab.text
    assert tab.barriers() == []
    assert eppn in matric.mailbox.read("zoe@mail.example").text

    groups = chromium().open(f"{matric.url}/login").submit(**owner.credentials)
    assert "Zoë Ødegård" in groups.follow("My groups").follow("Telescope").submit(member=eppn).text

    told = telescope.told(browser.open(telescope.url))
    (entry,) = matric.directory.entries("people", f"({EPPN}={eppn})")
    zoe = Person(id=entry["uid"][0])
    assert (told["eppn"], told["subject_id"], told["sn"]) == (eppn, zoe.subject_id, "Ødegård")
    assert set(told["groups"].split(";")) == {"Telescope", REGISTERED}
    assert account_of(matric, zoe)["uid"] == [eppn]

    # Her home has forgotten her, and would ask for her password.
    browser.context.clear_cookies(domain="localhost")
    told = library.told(browser.open(library.url))
    assert told["subject_id"] == zoe.subject_id
    assert "eppn" not in told, "it has the ordinary metadata, which lacks her scope"

    with Guest(impostor, **{EPPN: eppn}).at_home():
        tab = choose_home(chromium().open(telescope.url), "impostor", impostor.name)
    assert tab.url.startswith(matric.url)
    assert EPPN in tab.text
    assert tab.barriers() == []


def test_without_javascript(campus, wiki, chromium):
    marie = Guest(campus.other_home)
    with marie.at_home():
        form = choose_home(chromium(javascript=False).open(wiki.url), "geneve", marie.home.name)
    assert wiki.received(marie.confirm(campus, form)).attributes[EPPN] == [marie.eppn]


def test_a_form_that_was_refused_can_still_send_her_home(campus, guest, chromium):
    browser = chromium()
    with guest.at_home(signed_in=campus.clock.now() - timedelta(hours=1)):
        browser.open(hinted(campus, campus.home.scope))
    tab = browser.open(f"{campus.url}/account/delete").submit(understood=False)

    with guest.at_home():
        assert tab.submit(understood=True).path == "/account/delete"

    assert "deleted" in tab.submit(understood=True).text


def every_page(campus, wiki, browser):
    marie = Guest(campus.home)
    marie.attributes[EPPN] = f"marie.sklodowska.curie.{marie.eppn}"
    yield "sign-in", browser.open(wiki.url)
    yield "discovery", (tab := browser.open(f"{campus.url}/guest"))
    yield "discovery, nothing found", tab.submit(q="nowhere")
    with marie.at_home():
        yield "registration", (tab := browser.open(hinted(campus, campus.home.scope)))
    yield "registration, refused", tab.submit(surname="", phone="ask me")
    yield "code", tab.submit(surname="Curie", phone="")
    yield "code, refused", tab.submit(code="123")
    yield "registered", tab.submit(code=campus.mailbox.read(marie.email).code)
    assert tab.path == DETAILS
    yield "account", browser.open(f"{campus.url}/account")


def test_axe_finds_no_barrier(campus, wiki, chromium):
    for name, tab in every_page(campus, wiki, chromium()):
        for viewport in [DESKTOP, PHONE] if name == "discovery" else [PHONE]:
            tab.page.set_viewport_size(viewport)
            assert tab.barriers() == [], name
