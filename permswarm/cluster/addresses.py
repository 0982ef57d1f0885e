"""Finds out quickly that nothing answers at an address, where Ray would keep trying."""

import socket
from urllib.parse import urlsplit

from permswarm.errors import InputError

CONNECT_SECONDS = 5
TOKEN_REMEDY = (
    "set RAY_AUTH_TOKEN to the cluster's token (`ray get-auth-token` on its head prints it), "
    "or RAY_AUTH_MODE=disabled if the cluster has none"
)


def require_listening(address: str, default_port: int | None) -> None:
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        host, port = parts.hostname, parts.port or default_port
    except ValueError:
        host = port = None
    if not host or not port:
        raise InputError(f"--address {address!r} must give a host and a port, such as head:6379")
    try:
        socket.create_connection((host, port), CONNECT_SECONDS).close()
    except OSError as error:
        raise InputError(
            f"cannot reach a Ray cluster at {address} ({error.strerror or error}); "
            "check the address, and that `ray start --head` is running there"
        ) from None
