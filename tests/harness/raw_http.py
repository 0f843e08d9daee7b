"""HTTP on a bare socket, for what no ordinary client would send."""

import socket
import ssl
from contextlib import suppress

from .waiting import PATIENCE

UPGRADE = ["Connection: Upgrade", "Upgrade: websocket"]


def head(server, request, *headers):
    return "\r\n".join(
        [f"{request} HTTP/1.1", f"Origin: {server.url}", "Host: a", *headers, "", ""]
    )


def open_socket(server, address="127.0.0.1"):
    """With no TLS handshake."""
    return socket.create_connection(("127.0.0.1", server.port), PATIENCE, (address, 0))


def connect(server, start="", address="127.0.0.1"):
    line = open_socket(server, address)
    if server.url.startswith("https:"):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        line = context.wrap_socket(line)
    with suppress(ConnectionError):
        line.sendall(start.encode())
    return line
