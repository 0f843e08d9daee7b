"""After a merge she keeps her accounts at partners, and they can tell that she is one person."""

from harness import each_database
from harness.steps import can_sign_in, is_signed_in, sign_in, visit

ALL_IDENTIFIERS = "urn:oid:2.25.65149485494033540204079755326091669748.3.1"


def merge(matric, retired, survivor, **options):
    return matric.run("person", "merge", retired.email, "--into", survivor.id, **options)


@each_database
def test_each_partner_goes_on_getting_the_identifier_that_it_knew(matric):
    old, new, newest = (matric.add_person() for _ in range(3))
    knew_old, knew_both, stranger = (matric.add_partner() for _ in range(3))
    pairwise = matric.add_partner(release="pairwise-id", settings="--name-id-format persistent")
    follower = matric.add_partner(settings="--after-merge switch")
    old_browser, browser = matric.browser(), matric.browser()
    before = sign_in(old_browser, pairwise, old)
    for partner in [knew_old, knew_both, follower]:
        visit(old_browser, partner)
    assert ALL_IDENTIFIERS not in sign_in(browser, knew_both, new).attributes

    merge(matric, old, new)

    got = [visit(browser, partner) for partner in [knew_old, knew_both, stranger, follower]]
    assert [response.subject_id for response in got] == [old.subject_id] + [new.subject_id] * 3
    assert all(
        response.attributes[ALL_IDENTIFIERS] == [new.subject_id, old.subject_id] for response in got
    )
    after = visit(browser, pairwise)
    assert after.attributes["pairwise-id"] == before.attributes["pairwise-id"]
    assert after.one("//saml:NameID/text()") == before.one("//saml:NameID/text()")
    assert not any(person.id.encode() in after.xml for person in [old, new])

    assert not can_sign_in(matric, old)
    assert not is_signed_in(old_browser, knew_old)
    assert matric.json("person", "show", old.id)["id"] == new.id

    merge(matric, new, newest)
    browser = matric.browser()
    assert sign_in(browser, knew_old, newest).subject_id == old.subject_id
    assert visit(browser, knew_both).subject_id == new.subject_id
    assert matric.json("person", "show", old.id)["id"] == newest.id


def test_the_survivor_gains_groups_and_details_but_no_other_names_vetting(matric):
    old, new = matric.add_person(surname="Byron"), matric.add_person()
    group = matric.json("group", "add", f"Choir {old.id}")["name"]
    matric.run("group", "add-member", group, old.id)
    matric.run("admin", "add", old.id)
    matric.run(
        "person",
        "vet",
        old.id,
        "--level=high",
        "--how=passport",
        f"--until={matric.clock.now().year + 1}-12-31",
    )
    matric.run("person", "set", old.id, f"--outside-id=college={old.id}", "--phone=+12025550143")
    matric.run("person", "set", new.id, f"--outside-id=college={new.id}")
    assert "has a role" in merge(matric, old, new, exits=1).stderr
    matric.run("admin", "remove", old.id)
    assert "different outside identifiers" in merge(matric, old, new, exits=1).stderr
    matric.run("person", "set", new.id, "--outside-id=college=")

    merge(matric, old, new)

    expected = {"groups": [group], "outside_ids": {"college": old.id}, "phone": "+12025550143"}
    expected |= {"role": None, "assurance": "low", "surname": "Lovelace", "retired_ids": [old.id]}
    assert matric.json("person", "show", new.id).items() >= expected.items()
    assert [found["id"] for found in matric.json("person", "find", old.email)] == [new.id]


def test_a_merge_cannot_bring_a_disabled_account_back(matric, ada):
    banned = matric.add_person()
    matric.run("person", "disable", banned.id)

    assert "disabled" in merge(matric, banned, ada, exits=1).stderr
    assert "one account" in merge(matric, ada, ada, exits=1).stderr
