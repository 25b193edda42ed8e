"""Two kinds of process that take a list of steps, answer after each, and end with their parent."""

import faulthandler
import os
import pickle
import signal
import subprocess
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import IO, Any

from simlab.core.process import ONE_THREAD, end_with

_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from simlab.plugins.children import serve; serve()"
)


class Child:
    def __init__(self, answers: IO[bytes]) -> None:
        self._answers = _listen(answers)

    def receive(self, limit: float | None) -> Any:
        """Raises `TimeoutError` after `limit` seconds, and `EOFError` if the child has died."""
        try:
            message = self._answers.get(timeout=limit)
        except Empty:
            raise TimeoutError from None
        if message is None:
            raise EOFError
        result, error = pickle.loads(message)
        if error is not None:
            raise error
        return result

    def exit_code(self) -> int:
        """Waits for it."""
        raise NotImplementedError

    def end(self) -> None:
        raise NotImplementedError


class Forked(Child):
    def __init__(self, prepare: Callable[[], Any], items: Sequence[range]) -> None:
        (reader, writer), parent = os.pipe(), os.getpid()
        _flush()
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # about threads
            self._pid = os.fork()
        if not self._pid:
            try:
                end_with(parent)
                faulthandler.disable()
                _answer(prepare, items, os.fdopen(writer, "wb"))
            finally:
                os._exit(0)
        os.close(writer)
        self._code: int | None = None
        super().__init__(os.fdopen(reader, "rb"))

    def exit_code(self) -> int:
        if self._code is None:
            self._code = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
        return self._code

    def end(self) -> None:
        if self._code is None:
            os.kill(self._pid, signal.SIGKILL)
            self.exit_code()


class Spawned(Child):
    """A new interpreter, which can serve one list after another."""

    def __init__(self) -> None:
        process: Any = subprocess.Popen(
            [sys.executable, "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
        )
        self._process = process
        super().__init__(process.stdout)
        pickle.dump(sys.path, self._process.stdin)
        self._process.stdin.flush()
        with suppress(EOFError):  # which the caller will meet too
            self.receive(None)

    def send(self, prepare: Callable[[], Any], items: Sequence[range]) -> None:
        with suppress(OSError):
            _write((prepare, items), self._process.stdin)

    def exit_code(self) -> int:
        return self._process.wait()

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()


def serve() -> None:
    """In a `Spawned` process. What the user's code prints goes to stderr, clear of the answers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    asked = _listen(questions, at_the_end=lambda: os._exit(0))
    _write((None, None), answers)
    while message := asked.get():
        prepare, items = pickle.loads(message)
        _answer(prepare, items, answers)


def _answer(prepare: Callable[[], Any], items: Sequence[range], answers: IO[bytes]) -> None:
    try:
        step = prepare()
        _write((None, None), answers)
        for item in items:
            result = step(item)
            _flush()
            _write((result, None), answers)
    except BaseException as error:
        _write((None, error), answers)


def _write(value: Any, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(pickle.dumps(value)))  # twice, so that the listener runs no code
    pipe.flush()


def _listen(pipe: IO[bytes], at_the_end: Callable[[], None] = lambda: None) -> SimpleQueue[Any]:
    """The messages of a pipe, and then None. Only a thread can wait for one on every system."""
    messages = SimpleQueue[Any]()

    def read() -> None:
        with pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                messages.put(pickle.load(pipe))
        messages.put(None)
        at_the_end()

    Thread(target=read, daemon=True).start()
    return messages


def _flush() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
