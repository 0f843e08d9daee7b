"""Adding a partner or a home checks the administrator's role in the transaction that commits."""

import pytest

from harness.console import Colleague
from harness.uploads import upload


@pytest.mark.parametrize("area", ["partners", "institutions"])
def test_a_role_that_ends_while_a_query_service_answers_adds_nothing(install, keys, area):
    matric = install()
    admin, service = Colleague(matric, "administrator"), matric.new_federation(keys[0])
    home = matric.new_idp(keys[1])
    service.answer_for(home)
    matric.trust_federation(service, "query", "--mdq")
    way, typed = {
        "partners": ("metadata", {"metadata": matric.new_partner().metadata}),
        "institutions": ("listed", {"home": home.entity_id}),
    }[area]
    form = admin.open(f"/admin/{area}/add?by={way}")
    before = matric.json(area.removesuffix("s"), "list")

    # The service is asked after the console's last look at the role.
    class DemotingFiles(dict):
        def get(self, *arguments):
            matric.run("admin", "remove", admin.person.id)
            return super().get(*arguments)

    service.files = DemotingFiles(service.files)

    assert upload(form, **typed).status == 403
    assert matric.json(area.removesuffix("s"), "list") == before
