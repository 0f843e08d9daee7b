"""Single sign-on with a live session."""

from contextlib import ExitStack
from functools import partial

from . import chart, partners, saml, simplesamlphp
from .load import Round, SignOns, interleave
from .process import CORES, run
from .run import Run

LIMIT = "openssl speed, RSA-2048"


def _openssl(seconds: int) -> Round:
    output = run("openssl", "speed", "-multi", str(CORES), "-seconds", str(seconds), "rsa2048")
    headings, figures = (line.split() for line in output.splitlines()[-2:])
    return Round(float(figures[headings.index("sign/s") - len(headings)]))


def measure(bench: Run) -> None:
    usual, strong = bench.matric("rsa-2048").create(), bench.matric("rsa-3072").create(3072)
    with ExitStack() as stack:
        for matric in (usual, strong):
            stack.enter_context(matric.fill().serving())
        routes = {
            "SimpleSAMLphp, RSA-2048": stack.enter_context(
                simplesamlphp.serving(bench.folder / "simplesamlphp")
            ),
            "Matric, RSA-3072": partners.trust(strong),
            "Matric, RSA-2048, encrypted": partners.trust(usual, saml.ENCRYPTING),
            "Matric, P-256": partners.trust(usual, saml.ECDSA),
            "Matric, RSA-2048": partners.trust(usual),
        }
        contenders = {
            name: partial(SignOns(route).round, bench.seconds) for name, route in routes.items()
        }
        # It takes as long again to verify signatures.
        limit = partial(_openssl, max(bench.seconds // 2, 1))
        results = interleave({**contenders, LIMIT: limit}, bench.rounds)

    for name, result in results.items():
        latency = f", p50 {result.p50:.1f} ms, p99 {result.p99:.1f} ms" if result.p50 else ""
        bench.note(name, f"{result.rate:,.0f}/s{latency}")
    rates = {name: result.rate for name, result in results.items()}
    rsa, peer = rates["Matric, RSA-2048"], rates["SimpleSAMLphp, RSA-2048"]
    bench.at_least("RSA-2048 against SimpleSAMLphp", rsa / peer, 4, "×")
    bench.at_least("RSA-2048 against openssl speed", 100 * rsa / rates[LIMIT], 65, "%")
    bench.at_least("P-256 against SimpleSAMLphp", rates["Matric, P-256"] / peer, 12, "×")
    if bench.chart:
        bench.chart.write_text(chart.bars(f"Sign-ons per second on {CORES} cores", rates))


def hold(bench: Run) -> None:
    """Keeps one server busy, for a profiler."""
    matric = bench.matric("held").create().fill()
    with matric.serving() as pid:
        for partner in (saml.PLAIN, saml.ECDSA):
            sign_ons = SignOns(partners.trust(matric, partner))
            bench.note(partner, f"process {pid} is under load for {bench.seconds} s")
            bench.note(partner, f"{sign_ons.round(bench.seconds).rate:,.0f}/s")
