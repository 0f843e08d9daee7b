"""A program that calls SCIM and the API with a token."""

import secrets

from .people import Person

EVERY_SCOPE = "people:write,groups:write,vettings:write,events:read"
USERS, GROUPS = "/scim/v2/Users", "/scim/v2/Groups"


class Client:
    def __init__(self, matric, secret=None, browser=None):
        self.url, self.secret, self._http = matric.url, secret, (browser or matric.browser()).http

    @classmethod
    def with_token(cls, matric, scopes=EVERY_SCOPE, partner=None, options=()):
        name = f"program-{secrets.token_hex(4)}"
        options = [*options, "--partner", partner.entity_id] if partner else options
        client = cls(
            matric, matric.json("token", "add", name, "--scope", scopes, *options)["token"]
        )
        client.name = name
        return client

    def send(self, method, path, body=None, data=None, **query):
        headers = {"Authorization": f"Bearer {self.secret}"} if self.secret else {}
        return self._http.request(
            method, self.url + path, json=body, data=data, params=query, headers=headers
        )

    def call(self, method, path, body=None, status=200, **query):
        response = self.send(method, path, body, **query)
        assert response.status_code == status, response.text
        return response.json() if response.content else None

    def get(self, path, **query):
        return self.call("GET", path, **query)

    def find(self, condition, path=USERS):
        return [found["id"] for found in self.get(path, filter=condition)["Resources"]]

    def patch(self, path, *operations, status=200):
        return self.call("PATCH", path, {"Operations": operations}, status)

    def add_user(self, **fields):
        return self.call("POST", USERS, new_user(**fields), 201)

    def add_group(self, *members, **fields):
        group = {
            "displayName": f"Class {secrets.token_hex(4)}",
            "members": [{"value": member} for member in members],
        }
        return self.call("POST", GROUPS, group | fields, 201)


def new_user(**fields):
    return {
        "userName": Person().email,
        "name": {"givenName": "Ada", "familyName": "Byron"},
    } | fields
