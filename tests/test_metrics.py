"""What /metrics says, who may read it, and the example alerts."""

import calendar
import re
import subprocess
from contextlib import closing

from cryptography import x509

from harness import on_postgres
from harness.federation import Federation
from harness.installation import PROJECT
from harness.metrics import metrics
from harness.people import Person, new_password
from harness.steps import register, sign_in, try_password
from harness.waiting import eventually

ALERTS = PROJECT / "packaging/alerts.yml"


def promtool(*arguments, stdin=None):
    result = subprocess.run(["promtool", *arguments], input=stdin, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def await_metrics(matric, wanted):
    eventually(lambda: metrics(matric).items() >= wanted.items(), wanted)


@on_postgres
def test_the_figures_follow_what_happens(install, mail_server):
    smtp = mail_server("none")
    matric = install(mail=smtp.settings)
    matric.mailbox, partner = smtp.mailbox, matric.add_partner()
    ada = register(matric)
    sign_in(matric.browser(), partner, ada)
    for _ in range(2):
        try_password(matric, ada, new_password())
    matric.open(f"/nothing-{ada.id}")
    smtp.stop()
    matric.open("/register").submit(**Person().details)

    events = {"registrations": 1, "sign-ons": 1, "failures": 2}
    await_metrics(matric, {f'matric_events_total{{kind="{k}"}}': n for k, n in events.items()})
    await_metrics(matric, {"matric_ready": 1, "matric_database_up": 1})
    await_metrics(matric, {'matric_outbox_jobs{kind="mail"}': 1})
    assert metrics(matric)['matric_http_requests_total{status="404"}'] == 1
    assert metrics(matric)["matric_http_request_seconds_count"] > 5
    assert ada.id not in matric.open("/metrics").source

    with matric.postgres.unreachable():
        await_metrics(matric, {"matric_ready": 1, "matric_database_up": 0})
        assert "matric_outbox" not in str(metrics(matric))


def test_only_the_named_networks_read_them_and_never_through_a_proxy(install):
    matric = install(start=False, server={"metrics_from": ["127.0.0.8/31"]})
    settings = matric.data / "matric.toml"
    settings.write_text(
        settings.read_text().replace(matric.url, "https://id.example.org")
        + 'trusted_proxies = ["127.0.0.1", "127.0.0.9"]\n'
    )
    matric.start("serve", "--listen", f"127.0.0.1:{matric.port}")

    def status(address, headers=None):
        return matric.browser(address=address, headers=headers).open(f"{matric.url}/metrics").status

    assert status("127.0.0.9") == 200
    assert status("127.0.0.1") == status("127.0.0.10") == 404
    assert status("127.0.0.1", {"X-Forwarded-For": "127.0.0.9"}) == 404
    for headers in [
        {"X-Forwarded-For": "127.0.0.9"},
        {"Forwarded": "for=127.0.0.9"},
        {"Host": "id.example.org"},
        {"Host": "ID.example.org:443"},
    ]:
        assert status("127.0.0.9", headers) == 404, headers


def test_the_example_alerts_fire_when_they_should():
    promtool("check", "rules", ALERTS)
    promtool("test", "rules", PROJECT / "packaging/alerts.test.yml")


def test_every_metric_in_the_example_alerts_is_served(install, keys, cleanup):
    matric = install(https=True)
    federation = cleanup.enter_context(closing(Federation(keys[0], matric.clock)))
    federation.publish(matric.new_partner())
    matric.run("federation", "add", federation.url, "--cert", keys[0].certificate, "--name", "home")
    rules = ALERTS.read_text()
    used = set(re.findall(r"\b(?:matric|process)_\w+", rules))

    def unserved():
        return used - {series.partition("{")[0] for series in metrics(matric)}

    eventually(lambda: not unserved(), f"{unserved()} to be served")
    promtool("check", "metrics", stdin=matric.open("/metrics").source)
    assert rules.count("- alert:") == rules.count("remedy:") > 0
    for use, certificate in [
        ("tls", x509.load_pem_x509_certificate(matric.tls.certificate.read_bytes())),
        ("signing", x509.load_der_x509_certificate(matric.metadata.certificates[0])),
    ]:
        served = metrics(matric)[f'matric_certificate_expiry_timestamp_seconds{{use="{use}"}}']
        assert served == calendar.timegm(certificate.not_valid_after.timetuple())
