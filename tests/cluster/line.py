"""A slow line to a port of the test's own head node."""

import contextlib
import socket
import socketserver
import threading
import time

from tests.cluster.nodes import HEAD


class Line(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, port, bits_a_second):
        super().__init__((HEAD, 0), None)
        self.url, self.sent = f"http://{HEAD}:{self.server_address[1]}", 0
        self._port, self._bytes_a_second = port, bits_a_second / 8
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def finish_request(self, client, address):
        with socket.create_connection((HEAD, self._port)) as head, contextlib.suppress(OSError):
            threading.Thread(target=_pass_on, args=(head, client), daemon=True).start()
            while block := client.recv(2**16):
                time.sleep(len(block) / self._bytes_a_second)
                head.sendall(block)
                self.sent += len(block)

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()


def _pass_on(source, target):
    with contextlib.suppress(OSError):
        while block := source.recv(2**16):
            target.sendall(block)
        target.shutdown(socket.SHUT_WR)
