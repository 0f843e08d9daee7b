"""Real Matric installations, and the browsers, partners and servers around them."""

import pytest

pytest.register_assert_rewrite("harness")

each_database = pytest.mark.parametrize("database", ["sqlite", "postgresql"])
