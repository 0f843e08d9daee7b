"""Tokens, what each may do, what partners see, vettings and the feed."""

import re
from datetime import UTC, datetime, timedelta

import jsonschema
import openapi_spec_validator
import pytest

from harness import NO_CONSENT, each_database
from harness.api import GROUPS, USERS, Client
from harness.installation import PROJECT
from harness.steps import sign_in, try_password

PARTNER_SCOPES = "people:read,vettings:write,events:read"
VETTINGS, EVENTS = "/api/v1/people/{id}/vettings", "/api/v1/events"
VETTING = {
    "level": "high",
    "method": "passport",
    "expires_at": (datetime.now(UTC) + timedelta(days=30)).isoformat(),
}

SCOPES = [
    "people:read",
    "people:write",
    "groups:read",
    "groups:write",
    "vettings:read",
    "vettings:write",
    "events:read",
]
TOKENS = [*SCOPES, "partner", "vetting partner"]
OUTSIDERS = ["revoked", "expired", "unknown", "administrator's cookie", "nobody"]
PEOPLE_READERS = ["people:read", "people:write", "partner"]
GROUP_READERS = ["groups:read", "groups:write"]
# Who gets in, and the answer then. Bodies are empty, and `{id}` names nothing.
CALLS = {
    "GET /api/v1/openapi.json": (TOKENS + OUTSIDERS, 200),
    "GET /scim/v2/ServiceProviderConfig": (TOKENS, 200),
    "GET /scim/v2/ResourceTypes": (TOKENS, 200),
    "GET /scim/v2/ResourceTypes/{id}": (TOKENS, 404),
    "GET /scim/v2/Schemas": (TOKENS, 200),
    "GET /scim/v2/Schemas/{id}": (TOKENS, 404),
    "POST /scim/v2/.search": (PEOPLE_READERS, 200),
    "GET /scim/v2/Users": (PEOPLE_READERS, 200),
    "POST /scim/v2/Users/.search": (PEOPLE_READERS, 200),
    "GET /scim/v2/Users/{id}": (PEOPLE_READERS, 404),
    "POST /scim/v2/Users": (["people:write"], 400),
    "PUT /scim/v2/Users/{id}": (["people:write"], 404),
    "PATCH /scim/v2/Users/{id}": (["people:write"], 404),
    "DELETE /scim/v2/Users/{id}": (["people:write"], 404),
    "GET /scim/v2/Groups": (GROUP_READERS, 200),
    "POST /scim/v2/Groups/.search": (GROUP_READERS, 200),
    "GET /scim/v2/Groups/{id}": (GROUP_READERS, 404),
    "POST /scim/v2/Groups": (["groups:write"], 400),
    "PUT /scim/v2/Groups/{id}": (["groups:write"], 404),
    "PATCH /scim/v2/Groups/{id}": (["groups:write"], 404),
    "DELETE /scim/v2/Groups/{id}": (["groups:write"], 404),
    f"GET {VETTINGS}": (["vettings:read", "vettings:write", "vetting partner"], 404),
    f"POST {VETTINGS}": (["vettings:write", "vetting partner"], 404),
    f"GET {EVENTS}": (["events:read", "partner"], 200),
}


def described(client, method, path, body=None, status=200, person="", **query):
    """Makes a call, and checks its answer against the OpenAPI document."""
    document = client.get("/api/v1/openapi.json")
    answer = client.call(method, path.format(id=person), body, status, **query)
    responses = document["paths"][path.removeprefix("/api/v1")][method.lower()]["responses"]
    response = (
        responses[str(status)] if status < 400 else document["components"]["responses"]["Problem"]
    )
    (content,) = response["content"].values()
    jsonschema.validate(answer, content["schema"] | {"components": document["components"]})
    return answer


def pairwise_id(received):
    return received.attributes["pairwise-id"][0]


def test_every_route_has_a_row_and_a_description(matric):
    routes = re.findall(r'"([A-Z]+ /[^"]*)"', (PROJECT / "api/src/routes.rs").read_text())
    assert sorted(routes) == sorted(CALLS)
    document = Client(matric).get("/api/v1/openapi.json")
    openapi_spec_validator.validate(document)
    operations = {
        f"{method.upper()} /api/v1{path}"
        for path, item in document["paths"].items()
        for method in item.keys() - {"parameters"}
    }
    assert operations == {route for route in routes if " /api/v1" in route}


def test_every_call_as_everyone(install):
    matric = install(movable_clock=True)
    partner = matric.add_partner()
    callers = {scope: Client.with_token(matric, scope) for scope in SCOPES} | {
        "partner": Client.with_token(matric, "people:read,events:read", partner),
        "vetting partner": Client.with_token(matric, "vettings:write", partner),
        "revoked": Client.with_token(matric),
        "expired": Client.with_token(matric, options=["--days", 1]),
        "unknown": Client(matric, "matric_wrong"),
        "nobody": Client(matric),
    }
    for name in ["revoked", "expired"]:
        callers[name].get(USERS)
    matric.run("token", "revoke", callers["revoked"].name)
    matric.clock.advance(hours=25)
    grace, browser = matric.add_person(), matric.browser()
    matric.run("admin", "add", grace.email)
    assert try_password(matric, grace, browser=browser).path == "/account"
    callers["administrator's cookie"] = Client(matric, browser=browser)

    for route, (admitted, status) in CALLS.items():
        method, path = route.format(id="nothing").split()
        for name in TOKENS + OUTSIDERS:
            response = callers[name].send(method, path, {} if method[0] == "P" else None)
            refusal = 401 if name in OUTSIDERS else 403
            assert response.status_code == (status if name in admitted else refusal), (route, name)
            assert response.json()

    statuses = [
        callers["unknown"].send("GET", USERS).status_code for _ in range(51 - (len(CALLS) - 1))
    ]
    assert statuses[-2:] == [401, 429]
    assert int(callers["people:read"].send("GET", USERS).headers["Retry-After"]) > 0
    matric.clock.advance(minutes=16)
    callers["people:read"].get(USERS)


@each_database
def test_a_secret_is_shown_once_and_kept_nowhere(matric, partner):
    api = Client.with_token(matric)
    api.get(EVENTS)
    listed = matric.run("token", "list").stdout
    assert api.name in listed
    assert api.secret not in f"{listed}{matric.log}{matric.query('SELECT * FROM api_tokens')}"
    for arguments, cause in [
        ([api.name], "another name"),
        (["two words"], "letters"),
        (["writer", "--partner", partner.entity_id], "cannot have the scope"),
    ]:
        assert (
            cause in matric.run("token", "add", *arguments, "--scope=people:write", exits=1).stderr
        )


def test_no_token_changes_a_staff_account(matric, ada):
    matric.run("admin", "add", ada.email, "--role", "auditor")
    api, path = Client.with_token(matric), f"{USERS}/{ada.id}"
    before = api.get(path)
    api.patch(path, {"op": "replace", "path": "active", "value": False}, status=403)
    api.call("PUT", path, before | {"title": "Countess"}, 403)
    api.call("DELETE", path, status=403)
    described(api, "POST", VETTINGS, VETTING, 403, ada.id)
    assert api.get(path) == before


@each_database
def test_a_partner_sees_only_its_people_and_only_what_it_is_sent(matric, browser, ada):
    partner = matric.add_partner("Scores", "pairwise-id,givenName", NO_CONSENT)
    api, own = Client.with_token(matric, PARTNER_SCOPES, partner), Client.with_token(matric)
    stranger = own.add_user()["id"]
    assert api.get(USERS)["totalResults"] == 0
    name = pairwise_id(sign_in(browser, partner, ada))

    user = api.get(f"{USERS}/{name}")
    assert api.get(USERS)["Resources"] == [user]
    assert set(user) == {"schemas", "id", "userName", "name", "active", "meta"}
    assert (user["name"], set(user["meta"])) == ({"givenName": "Ada"}, {"resourceType", "location"})
    assert api.find('name.givenName eq "Ada"') == api.find(f'userName eq "{name}"') == [name]
    for hidden in [
        f'emails eq "{ada.email}"',
        'name.familyName sw "L"',
        f'id eq "{ada.id}"',
        "meta.created pr",
    ]:
        assert api.find(hidden) == []
    for other in [ada.id, ada.subject_id, stranger]:
        assert api.get(f"{USERS}/{other}", status=404) == api.get(f"{USERS}/nobody", status=404)
        described(api, "POST", VETTINGS, VETTING, 404, other)

    described(own, "POST", VETTINGS, VETTING | {"level": "medium"}, 201, ada.id)
    vetting = described(api, "POST", VETTINGS, VETTING, 201, name)
    assert described(api, "GET", VETTINGS, person=name) == {"vettings": [vetting]}
    assert len(described(own, "GET", VETTINGS, person=ada.id)["vettings"]) == 2
    assurance = partner.received(browser.open(partner.url)).attributes["eduPersonAssurance"]
    assert "https://refeds.org/assurance/IAP/high" in assurance
    for fault in [{"level": "low"}, {"expires_at": "soon"}, {"method": ""}, {"extra": 1}]:
        described(api, "POST", VETTINGS, VETTING | fault, 400, name)


def test_a_required_group_shows_its_members_and_consent_their_details(matric, browser, ada):
    own = Client.with_token(matric)
    group = own.add_group(ada.id)
    partner = matric.add_partner("School", "mail", f"--require-group '{group['displayName']}'")
    api, by_address = Client.with_token(matric, PARTNER_SCOPES, partner), f'emails eq "{ada.email}"'
    assert (api.find("id pr"), api.find(by_address)) == ([ada.subject_id], [])
    api.get(f"{USERS}/{own.add_user()['id']}@example.org", status=404)

    partner.received(browser.open(partner.url).submit(**ada.credentials).submit())
    assert api.find(by_address) == [ada.subject_id]

    own.call("DELETE", f"{GROUPS}/{group['id']}", status=204)
    assert (api.find("active eq false"), api.find(by_address)) == ([ada.subject_id], [])


@each_database
@pytest.mark.parametrize("after_merge", ["keep", "switch"])
def test_the_feed_names_people_as_the_partner_s_assertions_do(matric, ada, after_merge):
    partner = matric.add_partner("Scores", "pairwise-id", f"--after-merge {after_merge}")
    api, own = Client.with_token(matric, PARTNER_SCOPES, partner), Client.with_token(matric)
    start, survivor = own.get(EVENTS)["cursor"], matric.add_person()
    known = pairwise_id(sign_in(matric.browser(), partner, ada))
    api.get(f"{USERS}/{known}")
    own.call("DELETE", f"{USERS}/{own.add_user()['id']}", status=204)
    matric.run("person", "merge", ada.id, "--into", survivor.id)

    current = pairwise_id(sign_in(matric.browser(), partner, survivor))
    assert (current == known) == (after_merge == "keep")
    assert api.find(f'id eq "{current}" or id eq "{known}"') == api.find("id pr") == [current]
    page = described(api, "GET", EVENTS, cursor=start)
    (merge,) = page["events"]
    assert (merge["type"], merge["retired"], merge["current"]) == ("merge", known, current)
    assert merge["surviving"] != known

    own.call("DELETE", f"{USERS}/{survivor.id}", status=204)
    (deletion,) = described(api, "GET", EVENTS, cursor=page["cursor"])["events"]
    assert (deletion["type"], deletion["retired"]) == ("deletion", current)
    page = described(own, "GET", EVENTS, cursor=start, limit=2)
    assert page["has_more"]
    assert (page["events"][1]["retired"], page["events"][1]["surviving"]) == (ada.id, survivor.id)
