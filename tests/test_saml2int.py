"""docs/saml2int.md is complete, and the tests that it names exist."""

import re

from harness.installation import PROJECT

TABLE = (PROJECT / "docs/saml2int.md").read_text()
ROWS = re.findall(r"^\| SDP-(\w+) \|[^|]+\|([^|]+)\|$", TABLE, re.MULTILINE)
NAMED_TEST = r"`([a-z0-9]+(?:_[a-z0-9]+){3,})`"


def test_each_requirement_has_a_test_or_a_reason():
    counts = {"G": 4, "MD": 12, "ALG": 1, "IDP": 33}
    ids = [f"{kind}{number + 1:02}" for kind, count in counts.items() for number in range(count)]

    assert [name for name, _ in ROWS] == ids
    for name, shown in ROWS:
        assert re.search(rf"{NAMED_TEST}|\*\*(Not|Partly)", shown), name


def test_the_named_tests_exist():
    python = "".join(path.read_text() for path in PROJECT.glob("tests/test_*.py"))
    rust = "".join(path.read_text() for path in PROJECT.glob("*/tests/**/*.rs"))
    existing = re.findall(r"^def (test_\w+)", python, re.MULTILINE)
    existing += re.findall(r"#\[test\]\s*fn (\w+)", rust)

    assert set(re.findall(NAMED_TEST, TABLE)) - set(existing) == set()
