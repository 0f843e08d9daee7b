"""What was true when a page was shown, or a request began, is checked again when it commits."""

import http.client
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from urllib.parse import urlencode

import pytest

from harness import each_database, on_postgres
from harness.api import GROUPS, USERS, Client, new_user
from harness.console import REASON, Colleague, colleague
from harness.steps import try_password
from harness.waiting import PATIENCE, eventually


@contextmanager
def half_sent(matric, path, headers, body):
    """Sends a POST but for its last byte. The result sends that, and gives the status."""
    with closing(http.client.HTTPConnection("127.0.0.1", matric.port, timeout=PATIENCE)) as line:
        line.request("POST", path, body[:-1], headers | {"Content-Length": len(body)})

        def finish():
            line.send(body[-1:])
            return line.getresponse().status

        yield finish


@each_database
@pytest.mark.parametrize("loss", ["disabled", "signed out"])
def test_an_administrators_half_sent_form_commits_nothing(matric, ada, loss):
    admin, path = Colleague(matric, "administrator"), f"/admin/people/{ada.id}/role"
    _, fields = admin.open(path).fill(role="administrator", reason=REASON)
    headers = {"Origin": matric.url, "Content-Type": "application/x-www-form-urlencoded"}
    headers["Cookie"] = "; ".join(
        f"{each.name}={each.value}" for each in admin.browser.http.cookies
    )

    with half_sent(matric, path, headers, urlencode(fields).encode()) as finish:
        assert admin.open("/admin").status == 200
        if loss == "disabled":
            matric.run("person", "disable", admin.person.id)
        else:
            admin.open("/idp/profile/Logout")
        finish()

    assert not matric.json("person", "show", ada.id).get("role")


@each_database
def test_a_token_that_is_revoked_on_the_way_commits_nothing(matric):
    api, user = Client.with_token(matric), new_user()
    headers = {"Authorization": f"Bearer {api.secret}"}

    with half_sent(matric, USERS, headers, json.dumps(user).encode()) as finish:
        matric.run("token", "revoke", api.name)
        assert finish() == 401

    matric.run("person", "show", user["userName"], exits=1)


@on_postgres
def test_a_change_waits_for_one_that_is_taking_its_rights_away(matric, ada):
    admin = Colleague(matric, "administrator")
    form = admin.open(f"/admin/people/{ada.id}/unlock")
    demotion = f"UPDATE people SET role = NULL WHERE id = '{admin.person.id}'"

    with ThreadPoolExecutor() as background:
        with matric.postgres.uncommitted(demotion):
            answer = background.submit(form.submit, reason=REASON)
            eventually(matric.postgres.waiting_for_locks, "the change to wait")
        assert answer.result().status == 200


@on_postgres
def test_a_token_cannot_put_off_its_revocation_by_writing_on(matric):
    api, waiting = Client.with_token(matric), matric.postgres.waiting_for_locks

    with ThreadPoolExecutor() as background:
        with matric.postgres.uncommitted("LOCK api_group_ids"):
            background.submit(api.add_group)
            eventually(lambda: waiting() == 1, "the first write to stall")
            background.submit(matric.run, "token", "revoke", api.name)
            eventually(lambda: waiting() == 2, "the revocation to wait")
            second = background.submit(api.send, "POST", GROUPS, {"displayName": api.name})
            eventually(lambda: waiting() == 3, "the second write to wait")
        assert second.result().status_code == 401


def test_a_vetting_is_for_the_name_that_was_checked(matric, ada):
    form = colleague(matric, "administrator").open(f"/admin/people/{ada.id}/vet")
    old_name = f"{ada.given_name} {ada.surname}"
    renaming = try_password(matric, ada).browser.open(f"{matric.url}/account/name")
    renaming.submit(given_name="Mary", surname="Somerville", current_password=ada.password)

    again = form.submit(level="high", method="passport")
    assert f"from {old_name} to Mary Somerville" in again.errors["method"]
    assert list(again.submit().errors) == ["method"]
    # As from an operator's own template, which may lack the field.
    assert "name was changed" in form.submit(method="passport", shown=None).errors["vetted_on"]
    until = form.value("until")
    vetting = {"level": "high", "method": "passport", "expires_at": f"{until}T00:00:00Z"}
    api, path = Client.with_token(matric), f"/api/v1/people/{ada.id}/vettings"
    api.call("POST", path, vetting | {"name": old_name}, 409)
    api.call("POST", path, vetting | {"vetted_at": "2020-01-01T00:00:00Z"}, 409)
    command = ["person", "vet", ada.id, "--level=high", "--how=passport", f"--until={until}"]
    matric.run(*command, "--name", old_name, exits=1)
    assert matric.json("person", "show", ada.id)["assurance"] == "low"

    again.submit(method="passport")
    assert matric.json("person", "show", ada.id)["assurance"] == "high"
