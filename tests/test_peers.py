"""Sign-on, encryption and logout with four service providers that other people wrote."""

import pytest

from harness.peers import Mellon, Pysaml2, Shibboleth, SimpleSamlPhp
from harness.saml import LOW_ASSURANCE
from harness.steps import is_signed_in, sign_in, visit

KINDS = [Shibboleth, Mellon, Pysaml2, SimpleSamlPhp]


@pytest.fixture(params=KINDS, ids=lambda kind: kind.name)
def peer(request, matric, shared_peer):
    return shared_peer(matric, request.param)


def test_a_peer_reads_an_encrypted_assertion(matric, browser, peer):
    ada = matric.add_person(surname="Løvelace & <李> 🌱")

    session = sign_in(browser, peer, ada)

    assert (session.subject_id, session.surname) == (ada.subject_id, ada.surname)
    assert session.assurance == LOW_ASSURANCE
    assert b"EncryptedAssertion" in browser.carried[-1]
    assert b"#aes128-gcm" in browser.carried[-1] or b"#aes256-gcm" in browser.carried[-1]
    assert ada.id.encode() not in browser.carried[-1]


def test_logout_at_a_peer_ends_her_session_everywhere(matric, browser, peer, ada, keys):
    other = matric.add_partner(keys=keys[:1], logout=True)
    sign_in(browser, peer, ada)
    visit(browser, other)

    page = browser.open(peer.logout_url)

    assert page.url.startswith(peer.origin), page
    assert page.status == 200, f"{page}\n{peer.log}"
    assert "Signed out" in page.text or "Logout completed successfully" in page.text
    assert not peer.knows(browser)
    assert len(other.logouts) == 1
    assert not is_signed_in(browser, other)


def test_logout_at_the_idp_signs_her_out_of_every_peer(matric, browser, shared_peer, ada):
    peers = [shared_peer(matric, kind) for kind in KINDS]
    sign_in(browser, peers[0], ada)
    for peer in peers:
        peer.received(browser.open(peer.url))
        assert peer.knows(browser)

    page = browser.open(f"{matric.url}/idp/profile/Logout").submit()

    assert page.url.startswith(matric.url), page
    assert [peer.name for peer in peers if peer.knows(browser)] == []
    assert page.text.count("localhost Signed out") == len(peers), page
