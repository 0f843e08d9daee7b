"""Loopback ports that no other test run takes, even while their server is stopped."""

import random
import socket

# Below the ports that the kernel gives to clients.
CANDIDATES = range(20000, 32000)

_claims = []


def _claim(port):
    claim = socket.socket(socket.AF_UNIX)
    try:
        claim.bind(f"\0matric-test-port-{port}")
        with socket.socket() as trial:
            trial.bind(("127.0.0.1", port))
    except OSError:
        claim.close()
        return False
    _claims.append(claim)
    return True


def free_port(count=1):
    """The first of `count` free ports in a row."""
    for first in random.SystemRandom().sample(CANDIDATES, 100):
        if all(_claim(port) for port in range(first, first + count)):
            return first
    raise AssertionError("there is no free port")


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
