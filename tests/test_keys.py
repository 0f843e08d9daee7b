"""Changing the signing key, and taking over another IdP's."""

import base64

from harness import NO_CONSENT
from harness.peers import Shibboleth
from harness.steps import sign_in
from harness.waiting import eventually


def published(matric, is_wanted):
    def probe():
        metadata = matric.fetch_metadata()
        return metadata if is_wanted(metadata.certificates) else None

    return eventually(probe, "the change of keys")


def test_a_rollover_under_a_running_shibboleth_fails_no_sign_in(install):
    matric = install()
    ada, shibboleth = matric.add_person(), matric.add_peer(Shibboleth, "sn", NO_CONSENT)
    witness, (old,) = matric.add_partner(), matric.metadata.certificates

    def signer():
        browser = matric.browser()
        assert sign_in(browser, shibboleth, ada).subject_id == ada.subject_id
        return witness.received(browser.open(witness.url)).signer

    matric.run("key", "add")
    witness.idp = published(matric, lambda certificates: len(certificates) == 2)
    (new,) = set(witness.idp.certificates) - {old}
    assert signer() == old
    shibboleth.refresh(witness.idp)
    assert signer() == old

    matric.run("key", "switch", "--now")
    eventually(lambda: signer() == new, "the new key to sign")
    assert set(matric.fetch_metadata().certificates) == {old, new}

    matric.run("key", "retire")
    shibboleth.refresh(published(matric, lambda certificates: certificates == [new]))
    assert signer() == new


def test_the_steps_of_a_rollover_keep_their_order(install, keys):
    matric = install(movable_clock=True, start=False)
    assert "key add" in matric.run("key", "switch", exits=1).stderr
    matric.run("key", "retire", exits=1)

    matric.run("key", "import", "--key", keys[0].key, "--cert", keys[0].certificate)
    matric.run("key", "add", exits=1)
    assert "--now" in matric.run("key", "switch", exits=1).stderr

    matric.clock.advance(hours=25)
    matric.run("key", "switch")
    assert len(matric.json("key", "list")) == 2
    matric.run("key", "retire")
    assert len(matric.json("key", "list")) == 1


def test_an_imported_key_and_entity_id_need_no_change_at_a_partner(install, keys):
    matric = install(idp={"entity_id": "https://idp.example.org/idp/shibboleth"}, start=False)
    matric.run("key", "import", "--key", keys[0].key, "--cert", keys[1].certificate, exits=1)

    matric.run("key", "import", "--key", keys[0].key, "--cert", keys[0].certificate, "--now")

    matric.start()
    response = sign_in(matric.browser(), matric.add_partner(), matric.add_person())
    assert response.signer == base64.b64decode(keys[0].base64)
    assert response.one("/*/saml:Issuer/text()") == "https://idp.example.org/idp/shibboleth"
    files = [path for path in (matric.data / "keys").rglob("*") if path.is_file()]
    secret = [path for path in files if b"PRIVATE KEY" in path.read_bytes()]
    assert {path.stat().st_mode & 0o077 for path in secret} == {0}
