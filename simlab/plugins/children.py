"""Child processes that run a function on each of some items, and end with their parent.

A child is given `prepare` and the items, which are ranges of replications. It calls
`step = prepare()`, and then `step(item)` for each. It answers after every call with a pair
(result, exception). The answer to `prepare` is (None, None) if all went well.
"""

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

# The program of a new interpreter, which first reads its parent's import path.
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from simlab.plugins.children import serve; serve()"
)


class Child:
    """A process that works for this one, and answers through a pipe."""

    def __init__(self, answers: IO[bytes]) -> None:
        self._answers = _listen(answers)

    def receive(self, limit: float | None) -> Any:
        """Return the child's next result, or raise the exception that it met.

        Raises `TimeoutError` after `limit` seconds, and `EOFError` if the child has died.
        """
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
        """Wait for the child to end, and return its exit code, which a signal makes negative."""
        raise NotImplementedError

    def end(self) -> None:
        """Kill the child, and wait for it."""
        raise NotImplementedError


class Forked(Child):
    """A copy of this process, which works through one list of items and then ends."""

    def __init__(self, prepare: Callable[[], Any], items: Sequence[range]) -> None:
        reader, writer = os.pipe()
        parent = os.getpid()
        _flush()  # or the child would print again what is still buffered
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # about threads
            self._pid = os.fork()
        if self._pid == 0:  # this is the child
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
        """Wait for the fork to end, and return its exit code, which is kept for later calls."""
        if self._code is None:
            self._code = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
        return self._code

    def end(self) -> None:
        """Kill the fork and wait for it, unless it is known to have ended."""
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
        with suppress(EOFError):  # if it died, the caller's next `receive` says so
            self.receive(None)  # it has started

    def send(self, prepare: Callable[[], Any], items: Sequence[range]) -> None:
        """Give the child a list of items. If it has died, `receive` will say so."""
        with suppress(OSError):
            _write((prepare, items), self._process.stdin)

    def exit_code(self) -> int:
        """Wait for the interpreter to end, and return its exit code."""
        return self._process.wait()

    def end(self) -> None:
        """Kill the interpreter, wait for it, and close the pipe to it."""
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()


def cause_of_exit(code: int) -> str:
    """Put a process's exit code into words. A negative one is the signal that ended it."""
    if code >= 0:
        return f"exit code {code}"
    return signal.strsignal(-code) or "a signal"


def serve() -> None:
    """Run inside a `Spawned` child: answer each list of items, until the parent ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to answer
    stdin, stdout, stderr = 0, 1, 2
    questions = os.fdopen(os.dup(stdin), "rb")
    answers = os.fdopen(os.dup(stdout), "wb")
    # The user's code reads nothing and prints to stderr, and so stays clear of both pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), stdin)
    os.dup2(stderr, stdout)
    asked = _listen(questions, at_the_end=lambda: os._exit(0))
    _write((None, None), answers)
    while message := asked.get():
        prepare, items = pickle.loads(message)
        _answer(prepare, items, answers)


def _answer(prepare: Callable[[], Any], items: Sequence[range], answers: IO[bytes]) -> None:
    """Prepare, and write the step's result on each item. An exception is the last answer."""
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
    """Send a value through a pipe. It is pickled twice, so that `_listen` unpickles only bytes."""
    pipe.write(pickle.dumps(pickle.dumps(value)))
    pipe.flush()


def _listen(pipe: IO[bytes], at_the_end: Callable[[], None] = lambda: None) -> SimpleQueue[Any]:
    """Return a queue that gets the messages of a pipe, and then None.

    A thread fills it, since there is no other way to wait for a pipe with a limit on every system.
    """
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
