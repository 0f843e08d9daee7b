"""Every route of the console, as every role, as an ordinary person and as nobody."""

import re

import pytest

from harness.console import REASON, colleague, post
from harness.factors import FACTOR_PAGE
from harness.installation import PROJECT
from harness.steps import try_password

ADMINISTRATOR = {"administrator"}
HELP_DESK = ADMINISTRATOR | {"help-desk"}
AUDITOR = ADMINISTRATOR | {"auditor"}
STAFF = HELP_DESK | AUDITOR

ACTIONS = dict.fromkeys(
    [
        "reset-link",
        "reset-code",
        "unlock",
        "enable",
        "disable",
        "correct",
        "note",
        "remove-factors",
    ],
    HELP_DESK,
) | dict.fromkeys(["vet", "unvet", "role", "delete"], ADMINISTRATOR)

# UPLOAD is a POST of a multipart form.
ROUTES = [
    ("/admin", "GET", STAFF),
    ("/admin/", "GET", STAFF),
    ("/admin/people", "GET", STAFF),
    ("/admin/people/{id}", "GET", STAFF),
    *((f"/admin/people/{{id}}/{name}", "GET POST", roles) for name, roles in ACTIONS.items()),
    ("/admin/merge", "GET POST", HELP_DESK),
    ("/admin/duplicates", "GET POST", HELP_DESK),
    ("/admin/groups", "GET", STAFF),
    ("/admin/groups", "POST", ADMINISTRATOR),
    ("/admin/groups/{id}", "GET", STAFF),
    ("/admin/groups/{id}", "POST", ADMINISTRATOR),
    ("/admin/groups/{id}/edit", "GET POST", ADMINISTRATOR),
    ("/admin/groups/{id}/remove", "POST", ADMINISTRATOR),
    ("/admin/audit", "GET", AUDITOR),
    ("/admin/audit/export", "POST", AUDITOR),
    ("/admin/replace", "UPLOAD", ADMINISTRATOR),
    ("/admin/institutions", "GET", ADMINISTRATOR),
    ("/admin/institutions/add", "GET UPLOAD", ADMINISTRATOR),
    ("/admin/institutions/remove", "GET POST", ADMINISTRATOR),
    ("/admin/partners", "GET", ADMINISTRATOR),
    ("/admin/partners/add", "GET UPLOAD", ADMINISTRATOR),
    ("/admin/partners/certificate.pem", "GET", ADMINISTRATOR),
    ("/admin/partners/certificate.cer", "GET", ADMINISTRATOR),
    ("/admin/partners/show", "GET", ADMINISTRATOR),
    ("/admin/partners/settings", "GET POST", ADMINISTRATOR),
    ("/admin/partners/sheet", "GET", ADMINISTRATOR),
    ("/admin/partners/preview", "GET", ADMINISTRATOR),
    ("/admin/partners/test-account", "GET POST", ADMINISTRATOR),
    ("/admin/partners/remove", "GET POST", ADMINISTRATOR),
    ("/admin/federations", "GET", ADMINISTRATOR),
    ("/admin/federations/add", "GET UPLOAD", ADMINISTRATOR),
    ("/admin/federations/settings", "GET UPLOAD", ADMINISTRATOR),
    ("/admin/federations/refresh", "POST", ADMINISTRATOR),
    ("/admin/federations/remove", "GET POST", ADMINISTRATOR),
]
ROWS = [(path, method, roles) for path, methods, roles in ROUTES for method in methods.split()]


def declared_routes():
    source = PROJECT / "console/src"
    actions = re.findall(r'Self::\w+ => "([a-z-]+)"', (source / "people/action.rs").read_text())
    for file in source.rglob("*.rs"):
        for body in re.findall(r"fn routes\(.*?\n}", file.read_text(), re.DOTALL):
            for resource in body.split("resource(")[1:]:
                for path in re.findall(r'"(/[^"]*)"', resource):
                    for method in re.findall(r"\b(get|post|put|patch|delete)\(", resource):
                        for action in actions:
                            yield path.replace("{action}", action), method.upper()


def test_every_route_has_a_row():
    rows = {(path, method.replace("UPLOAD", "POST")) for path, method, _ in ROWS}
    assert set(declared_routes()) == rows


@pytest.mark.parametrize("role", [*sorted(STAFF), "ordinary", "nobody"])
def test_each_route_admits_only_its_roles(matric, ada, role):
    group = colleague(matric, "administrator").open("/admin/groups").submit(name=f"Of {ada.id}")
    signed_in = role != "nobody" and colleague(matric, role if role in STAFF else None)
    browser = signed_in.browser if signed_in else matric.browser()
    pair = {"first": ada.id, "second": matric.add_person().id}
    found, expected = {}, {}
    for route, method, roles in ROWS:
        path = route.replace("/admin/groups/{id}", group.path).replace("{id}", ada.id)
        if method == "GET":
            page = browser.open(matric.url + path, params=pair)
        else:
            files = {"file": ("", b"")} if method == "UPLOAD" else None
            page = post(matric, browser, path, pair, files=files)
        # The forms are incomplete and name no partner, so those that are let in change little.
        outcomes = {200: "let in", 404: "let in", 422: "let in", 403: "refused"}
        outcome = outcomes.get(page.status, page.status)
        found[method, route] = "sign in" if page.path == "/login" else outcome
        refusal = "refused" if signed_in else "sign in"
        expected[method, route] = "let in" if role in roles else refusal
    assert found == expected


@pytest.mark.parametrize("role", sorted(STAFF))
def test_the_help_desk_cannot_touch_a_higher_account_or_its_own(matric, ada, role):
    desk, higher = colleague(matric, "help-desk"), colleague(matric, role).person
    assert not desk.open(f"/admin/people/{higher.id}").select("//nav[@class='deeds']")
    for action in ACTIONS:
        assert desk.post(f"/admin/people/{higher.id}/{action}", reason=REASON).status == 403
    for survivor in [ada.id, higher.id]:
        merge = {"first": ada.id, "second": higher.id, "survivor": survivor}
        assert desk.post("/admin/merge", **merge, reason=REASON, confirm="true").status == 403
    assert try_password(matric, higher).path == FACTOR_PAGE
