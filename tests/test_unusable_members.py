"""A federation's members are refused when their keys, its key or its approval cannot be used."""

from harness.guests import REGISTER, Guest, await_listing
from harness.unusable import SmallKey, is_trusted, spoil
from harness.waiting import eventually


def test_the_least_key_size_holds_for_federations_and_their_members(install, keys, tmp_path):
    matric, small = install(), SmallKey(tmp_path, 1024)
    weak = matric.new_partner(keys=[small], AuthnRequestsSigned="true")
    sound, weakly_vouched, home = (
        matric.new_partner(),
        matric.new_partner(),
        matric.new_idp(keys[0]),
    )
    start, end = (home.metadata.index(tag) for tag in ["<md:KeyDescriptor", "<md:SingleSignOn"])
    second_key = home.metadata[start:end].replace(keys[0].base64, small.base64)
    with_both_keys = home.metadata[:end] + second_key + home.metadata[end:]
    matric.trust_federation(matric.new_federation(keys[1], weak, sound, with_both_keys), "strong")
    matric.trust_federation(matric.new_federation(small, weakly_vouched), "weak")
    matric.run("institution", "add", "--federation=strong")

    def believed():
        eventually(lambda: is_trusted(matric, sound), "the federation")
        await_listing(matric, home.name)
        assert Guest(home).arrive(matric).path == REGISTER
        return {
            "partner": is_trusted(matric, weak),
            "federation": is_trusted(matric, weakly_vouched),
            "home": Guest(home).arrive(matric, key=small).path == REGISTER,
        }

    eventually(lambda: all(believed().values()), "the small key to be believed")

    matric.configure(trust={"min_rsa_bits": 2048})
    matric.restart()
    assert believed() == {"partner": False, "federation": False, "home": False}


def test_a_federations_approval_that_cannot_be_read_admits_none_of_its_homes(install, keys):
    matric = install(start=False)
    home = matric.new_idp(keys[0])
    matric.trust_federation(matric.new_federation(keys[1], home), "national")
    matric.run("institution", "add", "--federation=national")
    assert len(matric.json("institution", "list")["institutions"]) == 1

    spoil(matric, "approvals", "detail", "name = 'national'")

    assert matric.json("institution", "list")["institutions"] == []
    assert '"national" is refused' in matric.findings("institutions", "fault")
