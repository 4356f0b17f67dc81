"""Child processes that write to log files, and stop together."""

import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn, Self

import psutil

from indexmill.errors import IndexmillError

LOOPBACK = "127.0.0.1"
_START_SECONDS = 600
_STOP_SECONDS = 15


class ServiceError(IndexmillError):
    """A process did not start, or did not last."""


class Processes:
    def __init__(self, logs: Path, environment: Mapping[str, str]) -> None:
        self._logs, self._environment = logs, environment
        self.running: dict[str, subprocess.Popen[bytes]] = {}
        logs.mkdir(parents=True, exist_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with _uninterrupted():
            _stop([self.running.pop(name) for name in list(self.running)])

    def log(self, name: str) -> Path:
        return self._logs / f"{name}.log"

    def start(self, name: str, command: Sequence[str | Path], **options: Any) -> None:
        """In a session of its own, so that Ctrl-C reaches only this process, which keeps order."""
        with self.log(name).open("wb") as log:
            self.running[name] = subprocess.Popen(
                command,
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                **options,
            )

    def finish(self, name: str) -> None:
        """Wait for a process that ends by itself."""
        status = self.running[name].wait()
        del self.running[name]
        if status:
            raise self._failure(name, "failed")

    def wait_until(self, name: str, ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not ready():
            for each in self.running:
                self._check(each)
            if time.monotonic() > deadline:
                raise self._failure(name, f"is not ready after {_START_SECONDS} seconds")
            time.sleep(0.5)

    def _check(self, name: str) -> None:
        if self.running[name].poll() is not None:
            raise self._failure(name, "has stopped")

    def keep_up(self, replaceable: Sequence[str], say: Callable[[str], None]) -> NoReturn:
        """Until Ctrl-C, or until one stops that the others cannot do without."""
        while True:
            for name in replaceable:
                if name in self.running and self.running[name].poll() is not None:
                    if not set(replaceable) & set(self.running) - {name}:
                        raise self._failure(name, "has stopped")
                    _stop([self.running.pop(name)])
                    say(f"warning: {name} has stopped, and the others take over its tasks.")
            for name in self.running.keys() - set(replaceable):
                self._check(name)
            time.sleep(1)

    def _failure(self, name: str, what: str) -> ServiceError:
        ending = self.log(name).read_text(errors="replace").splitlines()[-5:]
        return ServiceError("\n".join([f"{name} {what}. {self.log(name)} ends:", *ending]))


def free_port(preferred: int = 0) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, preferred))
        except OSError:
            probe.bind((LOOPBACK, 0))
        port: int = probe.getsockname()[1]
        return port


def _stop(children: Sequence[subprocess.Popen[bytes]]) -> None:
    """Ask, and then kill what is left. Airflow's tasks leave their parent's process group."""
    alive = [psutil.Process(child.pid) for child in children if child.poll() is None]
    family = list(alive)
    for process in alive:
        with suppress(psutil.NoSuchProcess):
            family += process.children(recursive=True)
            process.terminate()
    psutil.wait_procs(alive, timeout=_STOP_SECONDS)
    for process in family:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    for child in children:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)  # what one that died earlier has left behind
        child.poll()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """A second Ctrl-C must not leave half of them running."""
    stops = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    before = [signal.signal(each, signal.SIG_IGN) for each in stops]
    try:
        yield
    finally:
        for each, handler in zip(stops, before, strict=True):
            signal.signal(each, handler)
