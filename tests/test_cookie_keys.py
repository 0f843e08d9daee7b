"""Changing the key that seals cookies, under a running server."""

import stat

from harness.people import Person
from harness.steps import is_signed_in, sign_in
from harness.waiting import eventually


def held(matric):
    return (matric.data / "keys/sealing").read_text().splitlines()[1:]


def test_a_rotation_signs_out_only_those_who_stayed_away(install):
    matric = install(movable_clock=True)
    ada, partner = matric.add_person(), matric.add_partner()
    regular, absent = matric.browser(), matric.browser()
    for browser in [regular, absent]:
        sign_in(browser, partner, ada)
    half_finished, (old,) = matric.browser().open(partner.url), held(matric)

    matric.run("key", "cookie", "add")
    assert held(matric)[0] == old
    matric.run("key", "cookie", "switch")
    new, _ = held(matric)
    assert new != old
    # A start shows that the server has the new order.
    matric.restart()
    matric.clock.advance(minutes=5)
    assert partner.received(half_finished.submit(**ada.credentials)).subject_id == ada.subject_id
    assert is_signed_in(regular, partner)

    matric.run("key", "cookie", "retire", "--now")

    assert held(matric) == [new]
    eventually(lambda: not is_signed_in(absent.twin(), partner), "the old key to go")
    assert is_signed_in(regular, partner)
    assert stat.S_IMODE((matric.data / "keys/sealing").stat().st_mode) == 0o600

    (matric.data / "keys/sealing").write_text("half a fi")
    eventually(lambda: "keys/sealing" in matric.log, "the complaint")
    assert is_signed_in(regular, partner)
    assert old not in matric.log
    assert new not in matric.log


def test_the_steps_keep_their_order(install):
    matric = install(movable_clock=True, start=False)
    for step in ["switch", "retire"]:
        matric.run("key", "cookie", step, exits=1)
    (old,) = held(matric)

    matric.run("key", "cookie", "add")
    matric.run("key", "cookie", "add", exits=1)
    matric.run("key", "cookie", "switch")
    assert "--now" in matric.run("key", "cookie", "retire", exits=1).stderr
    assert len(held(matric)) == 2

    matric.clock.advance(hours=25)
    matric.run("key", "cookie", "retire")
    assert len(held(matric)) == 1
    assert old not in held(matric)


def test_the_old_key_stays_while_mail_that_it_sealed_waits(install, mail_server):
    smtp, ada = mail_server("none"), Person()
    matric = install(mail=smtp.settings)
    smtp.stop()
    matric.open("/register").submit(**ada.details)
    matric.run("key", "cookie", "add")
    matric.run("key", "cookie", "switch")

    assert "mail" in matric.run("key", "cookie", "retire", "--now", exits=1).stderr

    smtp.start()
    assert smtp.mailbox.read(ada.email).code
    eventually(lambda: not matric.query("SELECT 1 FROM jobs WHERE kind = 'mail'"), "the outbox")
    matric.run("key", "cookie", "retire", "--now")
