"""Provides a connection to the service that breaks where a test says."""

import contextlib
import socket
import socketserver
import threading


class BreakingLink(socketserver.ThreadingTCPServer):
    """Proxies the service, and cuts a connection wherever `cut(request, answer_so_far)` gives a length."""

    daemon_threads = True

    def __init__(self, port, cut):
        super().__init__(("127.0.0.1", 0), None)
        self.port, self.cut, self.cuts = port, cut, 0
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def finish_request(self, near, _):
        with socket.create_connection(("127.0.0.1", self.port)) as far:
            self.request_line, answer = b"", b""
            threading.Thread(target=self._forward, args=(near, far), daemon=True).start()
            while chunk := far.recv(65536):
                length = self.cut(self.request_line, answer + chunk)
                if length is not None:
                    self.cuts += 1
                    near.sendall((answer + chunk)[len(answer) : length])
                    return near.shutdown(socket.SHUT_RDWR)
                near.sendall(chunk)
                answer += chunk

    def _forward(self, near, far):
        with contextlib.suppress(OSError):
            while chunk := near.recv(65536):
                if chunk.startswith((b"GET ", b"POST ", b"DELETE ")):
                    self.request_line = chunk.split(b"\r\n")[0]
                far.sendall(chunk)
            far.shutdown(socket.SHUT_RDWR)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
