"""Real Matric installations, and the browsers, partners and servers around them."""

from pkgutil import iter_modules

import pytest

pytest.register_assert_rewrite(*(f"harness.{module.name}" for module in iter_modules(__path__)))

each_database = pytest.mark.parametrize("database", ["sqlite", "postgresql"])
on_postgres = pytest.mark.parametrize("database", ["postgresql"])

# Settings for a partner that gets its attributes without a question to her.
NO_CONSENT = "--consent exempt"
