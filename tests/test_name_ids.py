"""Which NameID a partner gets, and requests that name their subject."""

import base64
import hashlib

import pytest

from harness import NO_CONSENT
from harness.saml import NAME_ID_FORMATS
from harness.steps import sign_in, visit


def policy(name, **attributes):
    more = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f'<samlp:NameIDPolicy Format="{NAME_ID_FORMATS.get(name, name)}"{more}/>'


def subject(name, value):
    name_id = f'<saml:NameID Format="{NAME_ID_FORMATS[name]}">{value}</saml:NameID>'
    return f"<saml:Subject>{name_id}</saml:Subject>"


def test_the_default_is_transient_and_links_no_sessions_or_partners(
    matric, signed_in, partner, second_partner, ada
):
    responses = [visit(signed_in, partner), visit(signed_in, second_partner)]
    responses.append(sign_in(matric.browser(), partner, ada))

    assert {each.name_id[0] for each in responses} == {"transient"}
    assert len({each.name_id for each in responses}) == 3
    assert len({each.one("//@SessionIndex") for each in responses}) == 3


def test_a_persistent_name_id_lasts_and_differs_by_partner(
    matric, signed_in, partner, second_partner, ada
):
    wanted = policy("persistent", AllowCreate="true")
    first = visit(signed_in, partner, children=wanted)
    later = matric.browser().open(partner.request(children=wanted)).submit(**ada.credentials)

    assert first.name_id[0] == "persistent"
    assert partner.received(later).name_id == first.name_id
    assert visit(signed_in, second_partner, children=wanted).name_id != first.name_id
    assert ada.id not in first.name_id[1]
    assert first.one("//saml:NameID/@NameQualifier") == matric.metadata.entity_id
    assert first.one("//saml:NameID/@SPNameQualifier") == partner.entity_id


def test_the_metadata_chooses_unless_the_request_does(matric, signed_in):
    partner = matric.add_partner(name_id_formats=["persistent", "transient"])

    assert visit(signed_in, partner).name_id[0] == "persistent"
    assert visit(signed_in, partner, children=policy("unspecified")).name_id[0] == "persistent"
    assert visit(signed_in, partner, children=policy("transient")).name_id[0] == "transient"


def test_the_operator_overrules_the_metadata(matric, signed_in, ada):
    settings = f"--name-id-format emailAddress {NO_CONSENT}"
    partner = matric.add_partner(name_id_formats=["persistent"], settings=settings)
    assert visit(signed_in, partner).name_id == ("emailAddress", ada.email)


def test_a_name_id_can_equal_an_attribute(matric, signed_in, ada):
    settings = f"--name-id-format unspecified --name-id-attribute uid {NO_CONSENT}"
    assert visit(signed_in, matric.add_partner(settings=settings)).name_id == (
        "unspecified",
        ada.id,
    )


def test_a_partner_cannot_get_her_address_by_asking_for_it_as_a_name_id(
    matric, signed_in, partner, second_partner, ada
):
    wanted = policy("emailAddress")
    assert visit(signed_in, second_partner, children=wanted).name_id == ("emailAddress", ada.email)

    assert visit(signed_in, partner, children=wanted).status[1:] == ["InvalidNameIDPolicy"]
    eager = matric.add_partner(name_id_formats=["emailAddress"])
    assert visit(signed_in, eager).name_id[0] == "transient"


def test_a_value_that_is_filtered_out_is_no_name_id_either(matric, signed_in, ada):
    settings = f"--filter mail=*@staff.example.org {NO_CONSENT}"
    partner = matric.add_partner(release="mail", settings=settings)

    asked = [policy("emailAddress"), *(subject(each, ada.email) for each in NAME_ID_FORMATS)]
    for children in asked:
        assert visit(signed_in, partner, children=children, IsPassive=1).status[0] != "Success"
    assert visit(signed_in, partner, children=asked[0]).status[1:] == ["InvalidNameIDPolicy"]


def test_a_policy_that_cannot_be_met_is_a_saml_error(signed_in, partner, second_partner):
    anothers = policy("persistent", SPNameQualifier=second_partner.entity_id)
    for wanted in [policy("urn:example:shoe-size"), anothers]:
        response = visit(signed_in, partner, children=wanted)
        assert response.status[1:] == ["InvalidNameIDPolicy"]
        assert response.all("//saml:Assertion") == []


def test_a_request_that_names_her_is_answered_with_that_name(signed_in, partner):
    name_id = visit(signed_in, partner, children=policy("persistent")).name_id
    assert visit(signed_in, partner, children=subject(*name_id)).name_id == name_id


def test_a_request_that_names_someone_else_gets_only_her(matric, signed_in, second_partner, ada):
    grace = matric.add_person(given_name="Grace")
    link = second_partner.request(children=subject("emailAddress", grace.email))

    page = signed_in.open(link).submit(**ada.credentials)
    assert second_partner.received(page).status[1:] == ["UnknownPrincipal"]

    page = signed_in.open(link).submit(**grace.credentials)
    assert second_partner.received(page).subject_id == grace.subject_id


def test_a_subject_cannot_confirm_an_address_that_the_partner_is_not_sent(signed_in, partner, ada):
    response = visit(signed_in, partner, children=subject("emailAddress", ada.email), IsPassive=1)
    assert response.all("//saml:Assertion") == []


@pytest.mark.parametrize(
    ("encoding", "encode"), [("base64", base64.b64encode), ("base32", base64.b32encode)]
)
def test_shibboleths_computed_ids_are_kept(blank, encoding, encode):
    matric, salt = blank(), "a salt from the old IdP"
    (file := matric.folder / "salt").write_text(f"{salt}\r\n")
    file.chmod(0o600)
    matric.init(idp={"salt_file": file, "salt_encoding": encoding})
    matric.start()
    ada, partner = matric.add_person(), matric.add_partner(name_id_formats=["persistent"])

    digest = hashlib.sha1(f"{partner.entity_id}!{ada.id}!{salt}".encode()).digest()
    assert sign_in(matric.browser(), partner, ada).name_id[1] == encode(digest).decode()
