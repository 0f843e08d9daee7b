"""The pages in Chromium: across sites, by keyboard, on a phone, and in the operator's colours."""

from itertools import chain, takewhile

import pytest

from harness.chromium import DESKTOP
from harness.people import Person, new_password
from harness.saml import POST
from harness.steps import reset_link, sign_in, try_password, visit

LOGO = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><circle r="9"/></svg>'
TERMS = {"version": "1", "url": "https://www.example.org/terms"}


def every_page(matric, browser):
    """Walks through each page and each of its refusals."""
    partner, url = matric.add_partner(), matric.url
    ada = Person(email=f"augusta.ada.king.countess.of.lovelace.{Person().email}")

    yield "sign-in", (tab := browser.open(partner.url))
    yield "sign-in, empty", tab.submit(username="", password="")
    yield "sign-in, refused", tab.submit(**ada.credentials)
    yield "new account", tab.follow("Create an account")
    yield "new account, refused", tab.submit(email="ada", password="short")
    yield "code", tab.submit(**ada.details, terms=True)
    yield "code, refused", tab.submit(code="123")
    yield "link", (tab := browser.open(link := matric.mailbox.read(ada.email).link))
    yield "link, refused", tab.submit(password="another one")
    yield "account created", tab.submit(password=ada.password)
    partner.received(tab.submit(**ada.credentials))
    yield "link, used", browser.open(link)

    yield "account", browser.open(f"{url}/account")
    yield "change", (tab := browser.open(f"{url}/account/password"))
    yield "change, refused", tab.submit(current_password="wrong", password="short")
    yield "changed", tab.submit(current_password=ada.password, password=new_password())
    yield "signed out", browser.open(f"{url}/idp/profile/Logout")

    yield "reset", (tab := browser.open(f"{url}/reset"))
    yield "reset, refused", tab.submit(email="ada")
    yield "reset, sent", tab.submit(email=Person().email)
    yield "new password", (tab := browser.open(link := reset_link(matric, ada)))
    yield "new password, refused", tab.submit(password="short")
    yield "new password, set", tab.submit(password=new_password())
    yield "reset link, used", browser.open(link)

    stranger = Person()
    for _ in range(10):
        try_password(matric, stranger)
    yield "throttled", browser.open(f"{url}/login").submit(**stranger.credentials)
    yield "unknown partner", browser.open(matric.new_partner().url)
    yield "not found", browser.open(f"{url}/nowhere")
    with matric.directory.stopped():
        yield "outage", browser.open(f"{url}/login").submit(**ada.credentials)
    tab = browser.open(f"{url}/login")
    browser.context.clear_cookies()
    yield "no cookies", tab.submit(**ada.credentials)


def partner_pages(matric, browser, keys):
    """Consent, links and logout."""
    ada, url = matric.add_person(email=f"augusta.ada.king.countess.{Person().email}"), matric.url
    yield "links, none", browser.open(f"{url}/idp/partners")
    plain = matric.add_partner("Test Scores", settings="--listed")
    library = matric.add_partner(
        "University Library", "givenName,sn,mail", "--listed", keys=keys[:1], logout=True
    )
    yield "links", browser.open(f"{url}/idp/partners")
    yield "help", browser.open(f"{url}/idp/error")

    tab = browser.open(f"{url}/account/partners")
    yield "her partners, none", tab.submit(**ada.credentials)
    yield "consent", (tab := browser.open(library.url))
    library.received(tab.submit())
    visit(browser, plain)
    yield "her partners", browser.open(f"{url}/account/partners")
    yield "logout", (tab := browser.open(f"{url}/idp/profile/Logout"))
    yield "logout, done", tab.submit()

    sign_in(browser, plain, ada)
    yield "logout, partial", browser.open(library.logout_request(visit(browser, library), keys[0]))


def barriers_on(pages):
    return {name: found for name, tab in pages if (found := tab.barriers())}


def test_axe_finds_no_barrier_on_any_page(install, chromium, keys):
    matric = install(terms=TERMS, branding={"support_email": "help@example.org"})
    browser = chromium()

    pages = chain(partner_pages(matric, browser, keys), every_page(matric, browser))

    assert barriers_on(pages) == {}


def test_axe_finds_no_barrier_on_a_desktop_that_prefers_dark_pages(install, chromium):
    """The pages share one layout and one palette, so those up to her account stand for all."""
    matric = install(terms=TERMS, branding={"support_email": "help@example.org"})
    pages = every_page(matric, chromium(viewport=DESKTOP, color_scheme="dark"))

    assert barriers_on(takewhile(lambda page: page[0] != "change", pages)) == {}


def test_the_page_that_carries_the_response_has_no_barrier(matric, chromium, partner, ada):
    browser = chromium()
    browser.context.route("**/*.js*", lambda route: route.fulfill(body=""))
    tab = browser.open(f"{matric.url}/login").submit(**ada.credentials)

    tab.page.goto(partner.url)

    assert partner.name in tab.text
    assert tab.barriers() == []


@pytest.mark.parametrize("javascript", [True, False], ids=["scripts", "no-scripts"])
def test_her_session_counts_for_a_request_posted_from_another_site(
    chromium, partner, second_partner, ada, javascript
):
    browser = chromium(javascript=javascript)
    # This partner redirects to a third site after the POST, which `form-action` must allow.
    assert sign_in(browser, partner, ada).subject_id == ada.subject_id

    for attributes in [{}, {"IsPassive": "true"}]:
        tab = browser.open(second_partner.request(POST, **attributes))
        assert second_partner.received(tab).subject_id == ada.subject_id


def test_a_posted_request_does_not_spoil_the_form_in_another_tab(
    chromium, partner, second_partner, ada
):
    browser = chromium()
    first_tab, second_tab = browser.open(partner.url), browser.open(second_partner.request(POST))

    assert partner.received(first_tab.submit(**ada.credentials)).subject_id == ada.subject_id
    assert (
        second_partner.received(second_tab.submit(**ada.credentials)).subject_id == ada.subject_id
    )


def test_she_signs_in_by_keyboard_alone(chromium, partner, ada):
    tab = chromium().open(partner.url)

    for name, typed in ada.credentials.items():
        for _ in range(10):
            if tab.page.evaluate("document.activeElement.name") == name:
                break
            tab.page.keyboard.press("Tab")
        tab.page.keyboard.type(typed)
    with tab.navigation():
        tab.page.keyboard.press("Enter")

    assert partner.received(tab).subject_id == ada.subject_id


def test_fields_tell_password_managers_what_they_are(matric):
    def tokens(path):
        return matric.open(path).select("//input/@autocomplete")

    assert tokens("/login") == ["username", "current-password"]
    assert set(tokens("/register")) == {
        "given-name",
        "family-name",
        "email",
        "new-password",
        "bday",
    }
    confirm = matric.open("/register").submit(**Person().details)
    assert confirm.select("//input/@autocomplete") == ["one-time-code"]


def test_the_operator_sets_name_logo_and_colour_and_even_a_pale_one_is_legible(blank, chromium):
    matric, ada = blank(), Person()
    (matric.folder / "logo.svg").write_text(LOGO)
    branding = {"name": "Tromsø & Co", "colour": "#ffd200", "logo": matric.folder / "logo.svg"}
    matric.init(branding=branding)
    matric.start()

    tab = chromium().open(f"{matric.url}/register")

    assert "Tromsø & Co" in tab.page.title()
    assert tab.page.locator("header img").evaluate("image => image.naturalWidth") > 0
    button = tab.page.locator("button.primary")
    assert button.evaluate("b => getComputedStyle(b).backgroundColor") == "rgb(255, 210, 0)"
    assert tab.barriers() == []
    tab.submit(**ada.details)
    assert "Tromsø & Co" in matric.mailbox.read(ada.email).text


def test_the_operator_overrides_a_template_and_a_text(install):
    matric = install(start=False)
    overrides = {
        "templates/field_label.hbs": '<label for="{{name}}">» {{label}}</label>',
        "locales/en.toml": '[layout]\nskip = "Jump ahead"',
    }
    for name, text in overrides.items():
        (matric.data / name).parent.mkdir(exist_ok=True)
        (matric.data / name).write_text(text)
    matric.start()

    page = matric.open("/login")

    assert "» Password" in page.text
    assert "Jump ahead" in page.text
