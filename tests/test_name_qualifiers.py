"""A NameID counts only between the identity provider and the service that its qualifiers name."""

import pytest

from harness.guests import REGISTER, Guest, approve, await_listing
from harness.saml import NAME_ID_FORMATS
from harness.steps import is_signed_in, visit

QUALIFIERS = ["NameQualifier", "SPNameQualifier"]
PERSISTENT = f'Format="{NAME_ID_FORMATS["persistent"]}"'


@pytest.mark.parametrize("qualifier", QUALIFIERS)
def test_a_requests_subject(matric, signed_in, partner, qualifier):
    _, value = visit(signed_in, partner, children=f"<samlp:NameIDPolicy {PERSISTENT}/>").name_id
    own = matric.metadata.entity_id if qualifier == "NameQualifier" else partner.entity_id
    for named, is_answered in [(own, True), ("urn:example:else", False)]:
        name_id = f'<saml:NameID {PERSISTENT} {qualifier}="{named}">{value}</saml:NameID>'
        subject = f"<saml:Subject>{name_id}</saml:Subject>"
        response = visit(signed_in, partner, children=subject, IsPassive=1)
        assert bool(response.all("//saml:Assertion")) == is_answered


@pytest.mark.parametrize("qualifier", QUALIFIERS)
def test_a_logout_request(matric, signed_in, keys, qualifier):
    library = matric.add_partner(keys=keys[:1], logout=True)
    response = visit(signed_in, library)
    response.one("//saml:Subject/saml:NameID").set(qualifier, "urn:example:else")

    signed_in.open(library.logout_request(response, keys[0]))

    assert library.logouts[-1].status == ["Requester", "UnknownPrincipal"]
    assert is_signed_in(signed_in, library)


def test_a_homes_assertion_unless_it_is_a_hub(install, keys):
    matric = install()
    home = matric.new_idp(keys[0])
    own = {"NameQualifier": home.entity_id, "SPNameQualifier": f"{matric.url}/guest/metadata"}

    def arrive(**qualifiers):
        written = "".join(f' {name}="{value}"' for name, value in qualifiers.items())
        start = "<saml:NameID"
        return Guest(home).arrive(matric, prepare=lambda xml: xml.replace(start, start + written))

    approve(matric, home.metadata)
    await_listing(matric, home.name)
    assert arrive(**own).path == REGISTER
    for qualifier in QUALIFIERS:
        assert "made for another site" in arrive(**{qualifier: "urn:example:else"}).text
    assert all(request.all("//samlp:Scoping") == [] for request in home.requests)

    approve(matric, home.metadata, "--hub")
    assert arrive(**dict.fromkeys(QUALIFIERS, "urn:example:else")).path == REGISTER
