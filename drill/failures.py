"""Each failure lasts for a `with` block, and gives the hosts that it strikes."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

from .cluster import Cluster
from .host import Host
from .load import CHANGE, REGISTRATION
from .mail import MailServer


@dataclass
class Failure:
    title: str
    cause: Callable[[], AbstractContextManager[list[Host]]]
    # What cannot work while it lasts. These are timed from its end.
    stops: tuple[str, ...] = ()


@contextmanager
def killed(service: str, *hosts: Host) -> Iterator[list[Host]]:
    for host in hosts:
        host.forbid_restart(service)
    for host in hosts:
        host.kill(service)
    try:
        yield list(hosts)
    finally:
        for host in hosts:
            host.revive(service)


@contextmanager
def cut_off(host: Host) -> Iterator[list[Host]]:
    host.plug(False)
    try:
        yield [host]
    finally:
        host.plug(True)


@contextmanager
def stopped(mail: MailServer) -> Iterator[list[Host]]:
    mail.stop()
    try:
        yield []
    finally:
        mail.start()


@contextmanager
def cut_off_with_everything(cluster: Cluster) -> Iterator[list[Host]]:
    """The worst case: the active node's host also has the address and the primary."""
    host = cluster.active_node()
    cluster.gather_on(host)
    with cut_off(host) as hosts:
        yield hosts


def failures(cluster: Cluster, mail: MailServer) -> dict[str, Failure]:
    return {
        "node": Failure("Active node killed", lambda: killed("matric", cluster.active_node())),
        "primary": Failure(
            "Database primary killed", lambda: killed("patroni", cluster.database("leader"))
        ),
        "database": Failure(
            "Whole database down", lambda: killed("patroni", *cluster.hosts), (REGISTRATION, CHANGE)
        ),
        "slapd": Failure("Push slapd killed", lambda: killed("slapd", cluster.push_target())),
        "host": Failure(
            "Host cut off: active node, address, primary",
            lambda: cut_off_with_everything(cluster),
        ),
        "standby": Failure(
            "Host cut off: synchronous standby", lambda: cut_off(cluster.database("sync_standby"))
        ),
        "balancer": Failure("Active HAProxy killed", lambda: killed("haproxy", cluster.balancer())),
        "mail": Failure("Mail server down", lambda: stopped(mail), (REGISTRATION,)),
    }
