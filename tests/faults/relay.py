"""A TCP relay on loopback, in front of a server of the test's own, that can fall silent."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


class Relay:
    """While it is cut, nothing passes in either direction, not even the end of a connection."""

    def __init__(self, target: Path) -> None:
        self._target = target
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self._changed = threading.Condition()
        self._sockets: list[socket.socket] = []
        self._forgotten: set[socket.socket] = set()
        self._words: tuple[bytes, ...] = ()
        self._holding_back = 0
        self._is_closed = False
        self.is_cut = False
        self._pumps: list[threading.Thread] = []
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def cut(self) -> None:
        with self._changed:
            self.is_cut = True

    def cut_at(self, *words: bytes, holding_back: int = 0) -> None:
        """Cut once one connection has sent packets with these words, in this order.

        The last of those packets passes, but for its last `holding_back` bytes.
        """
        with self._changed:
            self._words, self._holding_back = words, holding_back

    def heal(self, *, forget: bool) -> None:
        """What was held up now arrives or, with `forget`, the old connections stay silent for good.

        The first is a cable plugged in again, the second a firewall that has lost its state.
        """
        with self._changed:
            if forget:
                self._forgotten.update(self._sockets)
            self.is_cut = False
            self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            self._changed.notify_all()
        socket.create_connection(("127.0.0.1", self.port)).close()
        self._acceptor.join()
        for end in self._sockets:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
        for pump in self._pumps:
            pump.join()
        for end in (self._listener, *self._sockets):
            end.close()

    def _accept(self) -> None:
        while not self._is_closed:
            client, _ = self._listener.accept()
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            server = socket.socket(socket.AF_UNIX)
            with self._changed:
                self._sockets += [client, server]
            server.connect(str(self._target))
            for ends in ((client, server), (server, client)):
                self._pumps.append(threading.Thread(target=self._pump, args=ends, daemon=True))
                self._pumps[-1].start()

    def _pump(self, source: socket.socket, sink: socket.socket) -> None:
        heard = 0
        with suppress(OSError):
            while packet := source.recv(1 << 16):
                self._await_passage(source)
                with self._changed:
                    if self._words and self._words[heard] in packet:
                        heard += 1
                    if self._words and heard == len(self._words):
                        self._words, self.is_cut = (), True
                        passing = len(packet) - self._holding_back
                        sink.sendall(packet[:passing])
                        packet = packet[passing:]
                self._await_passage(source)
                sink.sendall(packet)
        with suppress(OSError):
            self._await_passage(source)
            sink.shutdown(socket.SHUT_RDWR)

    def _await_passage(self, source: socket.socket) -> None:
        with self._changed:
            while not self._is_closed and (self.is_cut or source in self._forgotten):
                self._changed.wait()


@contextmanager
def relay_to(target: Path) -> Iterator[Relay]:
    relay = Relay(target)
    try:
        yield relay
    finally:
        relay.close()
