"""A stretch of network between the product and one of the tests' own servers, that can fail."""

import contextlib
import socket
import threading


class Relay:
    def __init__(self, port):
        self.target, self.links = ("127.0.0.1", port), []
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        self.silent = False  # whether new connections are dropped too

    def __enter__(self):
        threading.Thread(target=self.accept, daemon=True).start()
        return self

    def __exit__(self, *exception):
        self.hang_up(self.listener)
        for ends, _ in self.links:
            self.hang_up(*ends)

    def drop(self):
        """As a firewall forgets them: no open connection carries another byte, nor is it closed."""
        for _, dropped in self.links:
            dropped.set()

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                self.link(self.listener.accept()[0])

    def link(self, near):
        try:
            far = socket.create_connection(self.target)
        except OSError:
            return near.close()
        dropped = threading.Event()
        if self.silent:
            dropped.set()
        self.links.append(((near, far), dropped))
        for ends in ((near, far), (far, near)):
            ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=self.carry, args=[*ends, dropped], daemon=True).start()

    def carry(self, source, sink, dropped):
        with contextlib.suppress(OSError):
            while data := source.recv(2**16):
                if not dropped.is_set():
                    sink.sendall(data)
        self.hang_up(*([source] if dropped.is_set() else [source, sink]))

    def hang_up(self, *ends):
        for end in ends:
            with contextlib.suppress(OSError), end:
                end.shutdown(socket.SHUT_RDWR)
