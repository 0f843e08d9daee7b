"""What is signed and encrypted, and with which algorithms. xmlsec1 does the decrypting."""

import pytest

from harness.saml import POST
from harness.steps import assert_refused, visit

XENC, XENC11 = "http://www.w3.org/2001/04/xmlenc#", "http://www.w3.org/2009/xmlenc11#"


@pytest.fixture
def add_partner(matric, keys):
    return lambda key_use="encryption", **more: matric.add_partner(
        keys=keys[:1], key_use=key_use, **more
    )


@pytest.mark.parametrize("use", ["encryption", ""], ids=["encryption", "no-use"])
def test_a_partner_with_a_key_gets_one_encrypted_assertion(signed_in, add_partner, ada, use):
    response = visit(signed_in, add_partner(use, WantAssertionsSigned="true"))

    assert response.encryption[0] in ("aes128-gcm", "aes256-gcm")
    assert response.encryption[1:] == ["rsa-oaep-mgf1p"]
    assert response.signed == ["Response", "Assertion"]
    assert response.subject_id == ada.subject_id
    assert ada.id.encode() not in signed_in.carried[-1]
    for statement in ["AuthnStatement", "AttributeStatement"]:
        assert len(response.all(f"//saml:{statement}")) == 1
    assert response.all("//saml:EncryptedID | //saml:EncryptedAttribute") == []


def test_a_signing_key_is_never_used_to_encrypt(signed_in, add_partner):
    assert visit(signed_in, add_partner("signing")).encryption == []


@pytest.mark.parametrize(
    ("declared", "cipher"),
    [
        ([f"{XENC11}aes256-gcm"], "aes256-gcm"),
        ([f"{XENC}aes128-cbc", f"{XENC11}aes128-gcm"], "aes128-gcm"),
        ([f"{XENC}aes256-cbc", f"{XENC}rsa-oaep-mgf1p"], "aes256-cbc"),
    ],
)
def test_the_cipher_is_one_that_the_partner_declares(signed_in, add_partner, declared, cipher):
    assert visit(signed_in, add_partner(encryption_methods=declared)).encryption[0] == cipher


def test_a_partner_with_only_weak_algorithms_gets_nothing_in_the_clear(matric, signed_in, keys):
    weak = [f"{XENC}tripledes-cbc", f"{XENC}rsa-1_5"]
    partner = matric.new_partner(keys=keys[:1], key_use="encryption", encryption_methods=weak)

    response = visit(signed_in, matric.trust(partner))

    assert response.status == ["Responder", "RequestDenied"]
    assert response.all("//saml:Assertion") == []


def test_the_operator_chooses_cbc_or_no_encryption(matric, signed_in, add_partner):
    partner = add_partner(settings="--encryption cbc")
    assert visit(signed_in, partner).encryption[0].endswith("-cbc")

    matric.set_partner(partner, "--encryption off")
    assert visit(signed_in, partner).encryption == []


@pytest.mark.parametrize(
    ("choice", "signed"),
    [("response", ["Response"]), ("assertion", ["Assertion"]), ("both", ["Response", "Assertion"])],
)
def test_the_operator_chooses_what_is_signed(matric, signed_in, choice, signed):
    partner = matric.add_partner(settings=f"--sign {choice}")
    assert partner.received(signed_in.open(partner.url), signed[0]).signed == signed


def test_sha1_is_refused_unless_allowed_for_that_partner(matric, signed_in, add_partner, keys):
    lenient, strict = add_partner("signing", settings="--allow-sha1"), add_partner("signing")
    old = {"key": keys[0], "encoding": {"sha1": True}}

    assert visit(signed_in, lenient, **old).subject_id
    assert_refused(signed_in.open(strict.request(**old)), matric)
    assert "--allow-sha1" in matric.log
    assert_refused(signed_in.open(lenient.request(**old | {"key": keys[1]})), matric)
    assert visit(signed_in, lenient, binding=POST, key=keys[0]).subject_id
