"""The recipes in docs/vendors.md, run as they are written there."""

import re
import shlex

from harness.installation import PROJECT
from harness.saml import SAML2
from harness.waiting import eventually

SECTIONS = (PROJECT / "docs/vendors.md").read_text().split("\n## ")


def follow_recipe(matric, heading, vendor, person):
    """Runs the section's commands, and then those that the introduction gives for any recipe."""
    (section,) = (each for each in SECTIONS if each.startswith(heading))
    script = "".join(re.findall(r"```sh\n(.*?)```", section + SECTIONS[0], re.DOTALL))
    for written, real in {
        "\\\n": "",
        "https://vendor.example/acs": f"{vendor.origin}/acs/0",
        "https://vendor.example": vendor.origin,
        "https://idp.example.org": matric.url,
        "ada@example.org": person.email,
    }.items():
        script = script.replace(written, real)
    (matric.folder / "vendor.xml").write_text(vendor.metadata)
    for line in script.splitlines():
        matric.run(*shlex.split(line.removeprefix("matric ")))
    eventually(lambda: matric.browser().open(vendor.url).status == 200, "the vendor")


def test_a_vendor_that_wants_sign_on_started_at_the_idp(matric, browser, ada):
    vendor = matric.new_partner()
    follow_recipe(matric, "Sign-on that starts", vendor, ada)

    page = browser.open(f"{matric.url}/idp/partners").follow("Career Portal")
    response = vendor.received(page.submit(**ada.credentials).submit())

    assert response.all("//@InResponseTo") == []
    assert set(response.all("//@NameFormat")) == {f"{SAML2}:attrname-format:basic"}
    wanted = {
        "FirstName": [ada.given_name],
        "LastName": [ada.surname],
        "FederationID": [ada.subject_id],
        "Email": [ada.email],
        "ReferenceCode": ["Ref-0042"],
        "ContactType": ["Applicant"],
        "LogoutURL": [f"{matric.url}/idp/profile/Logout"],
    }
    assert {name: response.attributes.get(name) for name in wanted} == wanted


def test_a_vendor_that_wants_a_case_exact_uid_twice(matric, browser, ada):
    vendor = matric.new_partner()
    follow_recipe(matric, "A UID", vendor, ada)

    page = browser.open(vendor.url).submit(username=ada.id.upper(), password=ada.password)
    response = vendor.received(page.submit())

    assert response.name_id == ("unspecified", ada.id.lower())
    assert (response.attributes["uid"], response.attributes["mail"]) == ([ada.id], [ada.email])


def test_a_vendor_that_wants_a_principal_name_and_a_home_organisation(matric, signed_in, ada):
    vendor = matric.new_partner()
    follow_recipe(matric, "eduPersonPrincipalName", vendor, ada)

    attributes = vendor.received(signed_in.open(vendor.url).submit()).attributes

    assert attributes["eduPersonPrincipalName"] == [ada.subject_id]
    assert attributes["schacHomeOrganization"] == ["example.org"]
