"""The one R process of this Python process."""

import atexit
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from simlab.core.errors import Crashed, InputError
from simlab.core.process import ONE_THREAD, dying_with_parent
from simlab.plugins.children import cause_of_exit
from simlab.plugins.r.serialisation import serialised

# The start of a line that is R's answer. Any other line was printed by the user's code.
_MARK = b"@@simlab "
_NO_R = (
    "An estimator in R needs the program Rscript, which was not found. Install R from "
    "r-project.org, and put its bin folder on the PATH, or set SIMLAB_RSCRIPT to its path."
)


class Session:
    """An R process that runs serve.R.

    Attributes
    ----------
    loaded
        The arguments of each function that it holds, by a digest of its source and its name.
    network
        The last network that it was sent, which need not be sent again.
    """

    def __init__(self) -> None:
        program = shutil.which(os.environ.get("SIMLAB_RSCRIPT") or "Rscript")
        if program is None:
            raise InputError(_NO_R)
        self.loaded: dict[str, list[str]] = {}
        self.network: object = None
        self._process: Any = subprocess.Popen(
            [program, str(Path(__file__).with_name("serve.R"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
            start_new_session=True,  # Ctrl-C is for simlab to answer
            preexec_fn=dying_with_parent(),
        )

    def ask(self, request: dict[str, Any]) -> list[str]:
        """Send a request, and return the words of the answer.

        Raises `Crashed` if R dies. `session` then starts another.
        """
        try:
            with suppress(OSError):  # it has ended, and may have said why
                self._process.stdin.write(serialised(request))
                self._process.stdin.flush()
            for line in self._process.stdout:
                if line.startswith(_MARK):
                    return line.decode().split()[1:]
                if line.strip():
                    print(line.decode(errors="replace").rstrip(), file=sys.stderr)
        except BaseException:
            end_session()
            raise
        code = self._process.wait()
        end_session()
        raise Crashed(f"R crashed ({cause_of_exit(code)}).")

    def end(self) -> None:
        """Kill the R process, and close its pipes."""
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                pipe.close()


# The R sessions by Python's process id, since a fork must not talk to its parent's session.
_sessions: dict[int, Session] = {}


def session() -> Session:
    """Return this process's R session, which is started if there is none."""
    if os.getpid() not in _sessions:
        _sessions[os.getpid()] = Session()
    return _sessions[os.getpid()]


@atexit.register
def end_session() -> None:
    """End this process's R session, if it has one."""
    if os.getpid() in _sessions:
        _sessions.pop(os.getpid()).end()


def text(word: str) -> str:
    """Decode a word of an answer that is text, which R sends as an x and hexadecimal digits."""
    return bytes.fromhex(word[1:]).decode(errors="replace")
