"""She sees what a partner would get, and decides."""

import pytest

from harness import each_database
from harness.steps import sign_in, visit

CONSENT = "/idp/consent"


@pytest.fixture
def curious(matric, shared_partner):
    return shared_partner(matric, "Housing & <b>Meals</b>", "mail,sn")


def test_she_first_sees_the_partner_its_privacy_link_and_the_values(matric, browser, curious):
    ada, before = matric.add_person(surname="<i>Løvelace</i>"), len(curious.arrivals)

    page = browser.open(curious.request(relay_state="room")).submit(**ada.credentials)

    assert (page.path, len(curious.arrivals)) == (CONSENT, before)
    assert all(each in page.text for each in [curious.name, ada.email, ada.surname, ada.id])
    assert f"{curious.origin}/privacy" in page.select("//a/@href")
    response = curious.received(page.submit())
    assert (response.attributes["mail"], response.relay_state) == ([ada.email], "room")


def test_a_refusal_tells_the_partner_nothing_about_her(signed_in, curious):
    response = curious.received(signed_in.open(curious.url).press("refuse"))

    assert response.status[1:] == ["RequestDenied"]
    assert response.all("//saml:Assertion") == []
    assert signed_in.open(curious.url).path == CONSENT


@each_database
def test_her_choice_is_remembered_until_she_withdraws_it(matric, signed_in, curious, ada):
    curious.received(signed_in.open(curious.url).submit())
    assert sign_in(matric.browser(), curious, ada).attributes["mail"] == [ada.email]

    page = signed_in.open(f"{matric.url}/account/partners")
    assert curious.name in page.text
    page.submit()

    assert signed_in.open(curious.url).path == CONSENT


def test_she_is_asked_again_when_the_attributes_change(matric, signed_in):
    partner = matric.add_partner(release="sn")
    partner.received(signed_in.open(partner.url).submit())

    matric.set_partner(partner, "--release sn,mail")

    assert signed_in.open(partner.url).path == CONSENT


def test_agreeing_covers_only_what_the_page_showed(matric, signed_in, ada):
    partner = matric.add_partner(release="sn")
    shown = signed_in.open(partner.url)
    matric.set_partner(partner, "--release sn,mail")

    page = shown.submit()

    assert (page.path, partner.arrivals) == (CONSENT, [])
    assert ada.email in page.text


def test_one_persons_consent_is_not_anothers(matric, signed_in, curious):
    left_open = signed_in.open(curious.url)
    curious.received(signed_in.open(curious.url).submit())
    grace, before = matric.add_person(), len(curious.arrivals)
    signed_in.open(f"{matric.url}/idp/profile/Logout")

    assert signed_in.open(curious.url).submit(**grace.credentials).path == CONSENT
    left_open.submit()
    assert len(curious.arrivals) == before


def test_the_question_cannot_be_skipped_or_answered_from_another_site(signed_in, curious):
    page, before = signed_in.open(curious.url), len(curious.arrivals)
    url, fields = page.fill()

    assert signed_in.open(page.url.replace(CONSENT, "/idp/resume")).path == CONSENT
    assert signed_in.post(url, fields, headers={"Origin": curious.origin}).status == 403
    assert len(curious.arrivals) == before


def test_a_passive_request_never_shows_the_question(signed_in, curious):
    assert visit(signed_in, curious, IsPassive="true").status[1:] == ["NoPassive"]


def test_her_address_as_a_name_id_needs_her_consent_too(matric, signed_in, ada):
    page = signed_in.open(matric.add_partner(settings="--name-id-format emailAddress").url)

    assert page.path == CONSENT
    assert ada.email in page.text


def test_force_authn_and_consent_each_ask_once(signed_in, curious, ada):
    page = signed_in.open(curious.request(ForceAuthn="true")).submit(**ada.credentials)
    assert curious.received(page.submit()).subject_id == ada.subject_id


@pytest.mark.parametrize("database", ["postgresql"])
def test_without_the_database_she_is_asked_again_and_gets_in(install):
    matric = install()
    ada, partner, browser = matric.add_person(), matric.add_partner(release="sn"), matric.browser()
    partner.received(browser.open(partner.url).submit(**ada.credentials).submit())

    with matric.postgres.unreachable():
        page = browser.open(partner.url)
        assert page.path == CONSENT
        assert partner.received(page.submit()).attributes["sn"] == [ada.surname]
