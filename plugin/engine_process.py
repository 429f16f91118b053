"""The engine as a child process, started on first use and kept warm. See engine/worker.py."""

from __future__ import annotations

import json
import os
import queue
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Protocol, cast

from . import ROOT
from .interpreter import CHOOSE_ANOTHER, child_environment, find_python

Message = dict[str, Any]

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 1.0  # for the engine to stop by itself, and so stay warm


class EngineError(Exception):
    """The engine refused the job, failed or died. The message is meant for the user."""


class JobCancelled(Exception):
    """The user cancelled, and the engine has stopped."""


class Feedback(Protocol):
    """What Processing's feedback and the dock's task both offer."""

    def isCanceled(self) -> bool: ...
    def setProgress(self, percent: float) -> None: ...
    def setProgressText(self, text: str) -> None: ...


class Engine:
    """Does one job at a time; callers on other threads wait their turn."""

    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._child: _Child | None = None
        self._closed = False

    @property
    def pid(self) -> int | None:
        child = self._child
        return child.process.pid if child and child.process.poll() is None else None

    def call(self, request: Message, feedback: Feedback) -> Message:
        """Send a request and block until it is done. Never call this on the interface's thread."""
        while not self._turn.acquire(timeout=_POLL_SECONDS):
            if feedback.isCanceled():
                raise JobCancelled
        try:
            child = self._ready_child()
            try:
                reply = self._converse(child, request, feedback)
            except BaseException:
                child.kill()  # it may be mid-job, and would answer the next request with this one
                raise
        finally:
            self._turn.release()
        if reply["event"] == "cancelled":
            raise JobCancelled
        if reply["event"] != "done":
            raise EngineError(reply["message"])
        return reply

    def close(self) -> None:
        self._closed = True
        if self._child:
            self._child.kill()

    def _ready_child(self) -> _Child:
        python = find_python()
        if python is None:
            raise EngineError(f"No engine was found. {CHOOSE_ANOTHER}")
        if self._closed:
            raise JobCancelled
        if self._child is None or self.pid is None or self._child.python != python:
            if self._child:
                self._child.kill()
            self._child = _Child(python)
        return self._child

    def _converse(self, child: _Child, request: Message, feedback: Feedback) -> Message:
        child.send(request)
        deadline = None
        while True:
            if deadline is None and feedback.isCanceled():
                child.send({"command": "cancel"})
                deadline = time.monotonic() + _GRACE_SECONDS
            if self._closed or (deadline is not None and time.monotonic() > deadline):
                raise JobCancelled
            try:
                event = child.events.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if event["event"] != "progress":
                return event
            feedback.setProgress(100 * event["fraction"])
            feedback.setProgressText(event["message"])


class _Child:
    """A running worker, whose events a thread moves into a queue."""

    def __init__(self, python: Path) -> None:
        self.python = python
        self.events: queue.Queue[Message] = queue.Queue()
        log = tempfile.TemporaryFile()  # noqa: SIM115 (the listener closes it)
        try:
            self.process = subprocess.Popen(  # noqa: S603 (no shell; the user chose the program)
                [str(python), "-I", "-X", "utf8", str(ROOT / "engine" / "launch.py")],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=child_environment(os.environ),
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            log.close()
            raise EngineError(
                f"The engine's Python, {python}, cannot be started: {error.strerror}. "
                f"{CHOOSE_ANOTHER}"
            ) from None
        self._requests = cast("IO[bytes]", self.process.stdin)
        threading.Thread(target=self._listen, args=(log,), daemon=True).start()

    def send(self, message: Message) -> None:
        with suppress(OSError, ValueError):  # if the child has died, the listener says why
            self._requests.write(json.dumps(message).encode() + b"\n")
            self._requests.flush()

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
        # On Windows an environment's python.exe only launches the real one, which ends on this.
        with suppress(OSError):
            self._requests.close()

    def _listen(self, log: IO[bytes]) -> None:
        with log, cast("IO[bytes]", self.process.stdout) as replies:
            for line in replies:
                if line.startswith(b'{"event"') and line.endswith(b"\n"):
                    self.events.put(json.loads(line))
            status = self.process.wait()
            log.seek(0)
            last_words = log.read().decode(errors="replace").strip().splitlines()[-1:]
        cause = "".join(last_words) or "It may have run out of memory."
        message = f"The engine stopped unexpectedly (exit status {status}). {cause}"
        self.events.put({"event": "failed", "message": message})
