"""What the campaign breaks: processes that are restarted as systemd would, and links that can be cut."""

import socket
import subprocess
import threading
from contextlib import suppress
from pathlib import Path
from typing import Self


class Supervised:
    """``keep_up`` starts the process if it has ended, unless it is ``held`` down."""

    def __init__(self, command: list[str], log: Path) -> None:
        self._command, self._log = command, log
        self._lock = threading.Lock()
        self.process: subprocess.Popen[bytes] | None = None
        self.held = False
        self.own_exits = 0

    def keep_up(self) -> None:
        with self._lock:
            if self.held or (self.process is not None and self.process.poll() is None):
                return
            self.own_exits += self.process is not None
            with self._log.open("ab") as output:
                self.process = subprocess.Popen(self._command, stdout=output, stderr=subprocess.STDOUT)

    def kill(self) -> None:
        with self._lock:
            self.held = True
            if self.process is not None:
                self.process.kill()
                self.process.wait(60)
                self.process = None

    def release(self) -> None:
        self.held = False


class CuttableLink:
    """A TCP proxy on loopback. While cut it resets its connections, or swallows what they carry."""

    def __init__(self, to_port: int) -> None:
        self._to_port = to_port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._listener.getsockname()[1]
        self._sockets: set[socket.socket] = set()
        self._cut = False

    def __enter__(self) -> Self:
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self._reset()

    def cut(self, *, silently: bool) -> None:
        self._cut = True
        if not silently:
            self._reset()

    def mend(self) -> None:
        """A connection that has lost bytes cannot go on."""
        self._reset()
        self._cut = False

    def _reset(self) -> None:
        for end in list(self._sockets):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=(self._listener.accept()[0],), daemon=True).start()

    def _serve(self, near: socket.socket) -> None:
        with near, suppress(OSError):
            if self._cut:
                return
            with socket.create_connection(("127.0.0.1", self._to_port)) as far:
                self._sockets |= {near, far}
                back = threading.Thread(target=self._carry, args=(far, near), daemon=True)
                back.start()
                self._carry(near, far)
                back.join()
                self._sockets -= {near, far}

    def _carry(self, source: socket.socket, target: socket.socket) -> None:
        with suppress(OSError):
            target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(2**16):
                if not self._cut:
                    target.sendall(data)
        for end in (source, target):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
