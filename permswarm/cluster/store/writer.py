"""Does slow work on files in a thread, so that the driver goes on handing out runs."""

import threading
from collections.abc import Callable
from pathlib import Path


class BackgroundWriter:
    """Only the latest work that waits for a file is done, so a slow disk builds no queue."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: dict[Path, Callable[[], None]] = {}
        self._thread: threading.Thread | None = None
        self._error: Exception | None = None

    def submit(self, path: Path, work: Callable[[], None]) -> None:
        with self._lock:
            self._waiting[path] = work

    def start(self) -> None:
        with self._lock:
            if self._waiting and self._thread is None:
                self._thread = threading.Thread(target=self._work_off, daemon=True)
                self._thread.start()

    def raise_if_failed(self) -> None:
        if (error := self._error) is not None:
            self._error = None
            raise error

    def wait(self) -> None:
        self.start()
        if (thread := self._thread) is not None:
            thread.join()
        self.raise_if_failed()

    def _work_off(self) -> None:
        while True:
            with self._lock:
                if not self._waiting:
                    self._thread = None
                    return
                work = self._waiting.pop(next(iter(self._waiting)))
            try:
                work()
            except Exception as error:
                self._error = error
