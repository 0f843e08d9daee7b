"""Which attributes go to which partner, and under what names."""

import re

import pytest

from harness import NO_CONSENT
from harness.partner_metadata import CATEGORY, SUBJECT_ID_REQ
from harness.saml import SAML2, SAML_NAMES
from harness.steps import sign_in, visit

DEFAULT = {"subject-id", "eduPersonAssurance"}
NAMES = {"displayName", "givenName", "sn", "mail"}
ANONYMOUS = {"schacHomeOrganization", "eduPersonScopedAffiliation"}
CATEGORIES = {
    "http://refeds.org/category/research-and-scholarship": NAMES
    | {"eduPersonPrincipalName", "eduPersonScopedAffiliation"},
    "https://refeds.org/category/anonymous": ANONYMOUS,
    "https://refeds.org/category/pseudonymous": ANONYMOUS | {"pairwise-id", "eduPersonAssurance"},
    "https://refeds.org/category/personalized": ANONYMOUS | NAMES | DEFAULT,
}


@pytest.fixture
def sent(matric, signed_in):
    """What a new partner with these settings and this metadata is sent."""
    return lambda settings="", **options: visit(
        signed_in, matric.add_partner(settings=f"{settings} {NO_CONSENT}", **options)
    )


def test_every_attribute_can_be_released_and_empty_ones_stay_out(sent, ada):
    response = sent("--release " + ",".join(SAML_NAMES.keys() - {"pairwise-id"}))

    attributes = response.attributes
    del attributes["eduPersonAssurance"]
    assert attributes == {
        "subject-id": [ada.subject_id],
        "eduPersonPrincipalName": [ada.subject_id],
        "eduPersonUniqueId": [ada.subject_id],
        "eduPersonAffiliation": ["affiliate"],
        "eduPersonPrimaryAffiliation": ["affiliate"],
        "eduPersonScopedAffiliation": ["affiliate@example.org"],
        "schacHomeOrganization": ["example.org"],
        "uid": [ada.id],
        "mail": [ada.email],
        "givenName": ["Ada"],
        "sn": ["Lovelace"],
        "cn": ["Ada Lovelace"],
        "displayName": ["Ada Lovelace"],
    }
    assert response.all("//saml:AttributeValue/*") == []


def test_a_pairwise_id_replaces_the_shared_one_and_differs_by_partner(matric, signed_in, ada):
    first, second = (matric.add_partner(release="pairwise-id") for _ in range(2))
    response = visit(signed_in, first)

    (value,) = response.attributes["pairwise-id"]
    assert re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9=-]{0,126}@example\.org", value)
    assert ada.id.encode() not in response.xml
    assert sign_in(matric.browser(), first, ada).attributes["pairwise-id"] == [value]
    assert visit(signed_in, second).attributes["pairwise-id"][0].lower() != value.lower()


@pytest.mark.parametrize(
    ("signal", "identifiers"),
    [
        ("subject-id", {"subject-id"}),
        ("pairwise-id", {"pairwise-id"}),
        ("any", {"pairwise-id"}),
        ("none", set()),
    ],
)
def test_the_metadata_says_which_identifier_it_needs(sent, signal, identifiers):
    attributes = sent(entity_attributes={SUBJECT_ID_REQ: signal}).attributes
    assert attributes.keys() - {"eduPersonAssurance"} == identifiers


def test_a_signal_does_not_undo_the_operators_choice_of_pairwise_id(sent):
    response = sent("--release pairwise-id", entity_attributes={SUBJECT_ID_REQ: "subject-id"})
    assert response.attributes.keys() == {"pairwise-id", "eduPersonAssurance"}


@pytest.mark.parametrize("category", CATEGORIES, ids=lambda uri: uri.rpartition("/")[2])
def test_a_category_that_is_honoured_gives_its_bundle(sent, category):
    signal = category.rpartition("/")[2]

    attributes = sent(f"--honour {signal}", entity_attributes={CATEGORY: category}).attributes

    bundle = CATEGORIES[category]
    assert bundle <= attributes.keys() <= bundle | DEFAULT
    if signal in ("anonymous", "pseudonymous"):
        assert "subject-id" not in attributes


def test_a_partner_gains_nothing_by_its_own_claims(sent):
    claims = {CATEGORY: "https://refeds.org/category/personalized"}
    assert sent(entity_attributes=claims, requested=["mail"]).attributes.keys() == DEFAULT
    assert sent("--honour personalized,requested").attributes.keys() == DEFAULT


def test_requested_attributes_go_out_where_they_are_honoured(sent):
    response = sent("--honour requested", requested=["mail", "sn"])
    assert response.attributes.keys() == DEFAULT | {"mail", "sn"}


def test_attributes_are_renamed_reformatted_added_and_filtered(matric, signed_in, ada):
    settings = "--rename mail=Email --name-format Email=basic --constant 'Type=A & B=<c>'"
    settings += f" --filter eduPersonAssurance=*/IAP/* --filter sn=Babbage {NO_CONSENT}"
    partner = matric.add_partner(release="mail,sn", settings=settings)

    response = visit(signed_in, partner)

    assert response.attributes == {
        "subject-id": [ada.subject_id],
        "eduPersonAssurance": ["https://refeds.org/assurance/IAP/low"],
        "Email": [ada.email],
        "Type": ["A & B=<c>"],
    }
    assert response.one("//*[@Name='Email']/@NameFormat") == f"{SAML2}:attrname-format:basic"

    matric.set_partner(partner, "--rename mail= --constant Type= --filter sn=")
    assert visit(signed_in, partner).attributes.keys() == DEFAULT | {"mail", "sn"}


def test_there_is_no_empty_attribute_statement(sent):
    response = sent("--filter subject-id=nothing --filter eduPersonAssurance=nothing")

    assert response.status == ["Success"]
    assert response.all("//saml:AttributeStatement") == []
