"""Granian would share a port that another server has, and each would get some of the requests."""

import contextlib
import errno
import socket
import sys
from collections.abc import Iterator

from django.core.management.base import CommandError


@contextlib.contextmanager
def claim(host: str, port: int, flag: str = "--port") -> Iterator[str]:
    """The host's address, once it is known that nothing else listens there or is about to."""
    with contextlib.ExitStack() as stack:
        try:
            if not 0 < port < 2**16:
                raise OSError(errno.EINVAL, "A port is a number from 1 to 65535")
            found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
            family, *_, address = min(found, key=lambda each: each[0])  # IPv4 first
            if sys.platform == "linux":  # a name that lasts exactly as long as its holder
                name = stack.enter_context(socket.socket(socket.AF_UNIX))
                name.bind(f"\0chxoffice {address[0]} {port}")
            with socket.socket(family) as trial:
                trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                trial.bind(address)
        except OSError as error:
            raise CommandError(
                f"Cannot listen on port {port} of {host}: {error.strerror}."
                f" Choose another with {flag}."
            ) from None
        yield str(address[0])
