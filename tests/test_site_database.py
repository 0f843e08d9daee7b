"""What `matric check` says of a PostgreSQL that a site already runs."""

from harness import on_postgres


def findings(matric, status, exits):
    found = matric.json("check", exits=exits)["findings"]
    return str([each for each in found if (each["check"], each["status"]) == ("database", status)])


@on_postgres
def test_settings_that_can_lose_confirmed_accounts_are_named(install):
    matric = install(start=False)
    # scripts/with-postgres turns it off.
    assert "fsync" in findings(matric, "warning", exits=0)

    matric.query(f"ALTER DATABASE {matric.postgres.name} SET synchronous_commit = off")

    assert "synchronous_commit = on" in matric.run("check", exits=1).stdout
