"""Sign-in with a password, from the partner's request to the response."""

import socket
from collections.abc import Callable
from functools import partial

from . import partners, people, simplesamlphp
from .load import Round, interleave, repeat, sign_in
from .matric import BASE, Matric
from .process import CORES, BenchError
from .run import Run
from .saml import Route

CLIENTS = 3 * CORES
BIND_SUCCESS = bytes.fromhex("300c02010161070a010004000400")


def _ber(tag: int, content: bytes) -> bytes:
    return bytes([tag, 0x81, len(content)]) + content


def _bare_binds(matric: Matric, seconds: int) -> Callable[[], Round]:
    with matric.database() as database:
        ids = [row[0] for row in database.execute("SELECT id FROM people LIMIT 1000")]

    def bind(number: int) -> None:
        name = _ber(0x04, f"uid={ids[number]},ou=people,{BASE}".encode())
        request = _ber(0x60, _ber(0x02, b"\3") + name + _ber(0x80, people.PASSWORD.encode()))
        with socket.socket(socket.AF_UNIX) as connection:
            connection.connect(str(matric.ldap_socket))
            connection.sendall(_ber(0x30, _ber(0x02, b"\1") + request))
            if connection.recv(100) != BIND_SUCCESS:
                raise BenchError("slapd refused a bind")

    # More at once than there are cores would only slow slapd down.
    return partial(repeat, bind, CORES, seconds)


def _sign_ins(route: Route, seconds: int) -> Round:
    responses: list[str] = []
    result = repeat(lambda number: responses.append(sign_in(route, number)[0]), CLIENTS, seconds)
    if min(map(len, responses)) < 0.9 * len(responses[-1]):
        raise BenchError(f"{route.url} sent a response without an assertion")
    route.verify(responses[-1])
    return result


def measure(bench: Run) -> None:
    binding = bench.matric("binding").create().fill()
    reading = bench.matric("reading").create(read_hashes=True).fill()
    peer = simplesamlphp.serving(bench.folder / "simplesamlphp")
    with binding.serving(), reading.serving(), peer as peer_route:
        contenders: dict[str, Callable[[], Round]] = {
            "Bare binds": _bare_binds(binding, bench.seconds),
            "Matric, by bind": partial(_sign_ins, partners.trust(binding), bench.seconds),
            "Matric, read_hashes": partial(_sign_ins, partners.trust(reading), bench.seconds),
            "SimpleSAMLphp": partial(_sign_ins, peer_route, bench.seconds),
        }
        results = interleave(contenders, bench.rounds)
    for name, result in results.items():
        bench.note(name, f"{result.rate:.1f}/s, p50 {result.p50:.0f} ms, p99 {result.p99:.0f} ms")
    bare, by_bind, by_hash, theirs = (result.rate for result in results.values())
    bench.at_least("By bind against bare binds", 100 * by_bind / bare, 90, "%")
    bench.at_least("With read_hashes against SimpleSAMLphp", by_hash / theirs, 1.6, "×")
