"""The main job, from a partner's site to a signed response, against other people's software."""

import pytest

from harness import each_database
from harness.peers import Mellon, Shibboleth
from harness.people import Person, new_password
from harness.saml import LOW_ASSURANCE
from harness.steps import has_account, identify, sign_in


def apply(matric, browser, first, second):
    ada = Person(surname="Løvelace & <李> 🌱")

    page = browser.open(first.url)
    assert page.path == "/login"
    page = page.follow("Create an account").submit(**ada.details)
    assert not has_account(matric, ada)

    page = page.submit(code=matric.mailbox.read(ada.email).code)
    assert page.path == "/login"
    identify(matric, ada)

    received = first.received(page.submit(**ada.credentials))
    assert received.subject_id == ada.subject_id
    assert received.assurance == LOW_ASSURANCE
    assert received.surname == ada.surname

    assert second.received(browser.open(second.url)).subject_id == ada.subject_id


@each_database
@pytest.mark.parametrize(
    "kinds", [(Shibboleth, Mellon), (Mellon, Shibboleth)], ids=["shib", "mellon"]
)
def test_an_applicant_creates_an_account_and_reaches_two_partners(
    matric, browser, shared_peer, kinds
):
    apply(matric, browser, *(shared_peer(matric, kind) for kind in kinds))


@pytest.mark.parametrize("javascript", [True, False], ids=["scripts", "no-scripts"])
def test_she_does_the_same_in_chromium(matric, chromium, shared_peer, javascript):
    peers = shared_peer(matric, Shibboleth), shared_peer(matric, Mellon)
    apply(matric, chromium(javascript=javascript), *peers)


@each_database
def test_she_resets_her_password_on_the_way_to_a_partner(matric, browser, partner, ada):
    browser.open(partner.url).follow("Forgot").submit(email=ada.email)
    ada.password = new_password()

    page = browser.open(matric.mailbox.read(ada.email).link).submit(password=ada.password)

    assert partner.received(page.submit(**ada.credentials)).subject_id == ada.subject_id


def test_she_signs_in_with_her_identifier_in_any_letter_case(matric, partner, ada):
    for typed in [ada.id.upper(), ada.id.lower(), f" {ada.email.upper()} "]:
        page = matric.browser().open(partner.url).submit(username=typed, password=ada.password)
        assert partner.received(page).subject_id == ada.subject_id


def test_the_sign_in_page_names_the_partner_as_text(matric, browser):
    partner = matric.add_partner("Arts & <b>Crafts</b>")
    assert "Arts & <b>Crafts</b>" in browser.open(partner.url).text


def test_a_mistyped_password_keeps_her_address_and_the_request(browser, partner, ada):
    page = browser.open(partner.url).submit(username=ada.email, password="not her password")

    assert page.status == 422
    assert (page.value("username"), page.value("password")) == (ada.email, "")
    assert partner.received(page.submit(password=ada.password)).subject_id == ada.subject_id


def test_two_tabs_each_end_at_their_own_partner(browser, partner, second_partner, ada):
    first_tab = browser.open(partner.request(relay_state="first"))
    second_tab = browser.open(second_partner.request(relay_state="second"))

    assert partner.received(first_tab.submit(**ada.credentials)).relay_state == "first"
    assert second_partner.received(second_tab.submit(**ada.credentials)).relay_state == "second"


def test_the_flow_works_over_https(install):
    matric = install(https=True)
    ada, partner, browser = matric.add_person(), matric.add_partner(), matric.browser()

    assert sign_in(browser, partner, ada).subject_id == ada.subject_id

    assert len(browser.http.cookies) > 0
    assert all(
        cookie.secure and cookie.name.startswith("__Host-") for cookie in browser.http.cookies
    )
    assert "max-age=" in matric.open("/login").headers["Strict-Transport-Security"]
