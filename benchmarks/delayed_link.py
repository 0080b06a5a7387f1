"""Provides a link to a broker on loopback that delays all bytes, and that can be cut as a network is."""

import queue
import socket
import socketserver
import threading
import time
from contextlib import suppress

from redis.connection import parse_url


class DelayedLink(socketserver.ThreadingTCPServer):
    """Forwards connections at `url` to a broker's unix socket, but only while `is_up` is set."""

    daemon_threads = True

    def __init__(self, broker_url: str, delay: float = 0.0) -> None:
        super().__init__(("127.0.0.1", 0), socketserver.BaseRequestHandler)
        self._path, self._delay = parse_url(broker_url)["path"], delay
        self.url = f"redis://127.0.0.1:{self.server_address[1]}"
        self.is_up = threading.Event()
        self.is_up.set()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def finish_request(self, near, _address) -> None:
        near.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with socket.socket(socket.AF_UNIX) as far, suppress(OSError):
            far.connect(self._path)
            threading.Thread(target=self._forward, args=(near, far), daemon=True).start()
            self._forward(far, near)

    def _forward(self, sender: socket.socket, receiver: socket.socket) -> None:
        """Pass each chunk on once it is due, until either side closes."""
        chunks: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()

        def read() -> None:
            with suppress(OSError):
                while chunk := sender.recv(65536):
                    chunks.put((time.monotonic() + self._delay, chunk))
            chunks.put((0.0, b""))

        threading.Thread(target=read, daemon=True).start()
        with suppress(OSError):
            while True:
                due, chunk = chunks.get()
                time.sleep(max(due - time.monotonic(), 0))
                self.is_up.wait()
                if not chunk:
                    return receiver.shutdown(socket.SHUT_RDWR)
                receiver.sendall(chunk)

    def __exit__(self, *_) -> None:
        self.is_up.set()
        self.shutdown()
        self.server_close()
