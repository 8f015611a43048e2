"""Running untrusted ECMAScript: in a bare QuickJS, which has no files, network or host objects.

QuickJS checks its time limit between instructions, and one call such as `indexOf` on long strings can take hours.
So it lives in a second process, which a timer ends. Each program gets a new interpreter there.
"""

from __future__ import annotations

import atexit
import marshal
import os
import subprocess
import sys
import threading
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from recipe.errors import RecipeError

SECONDS = 1.0  # of CPU time
MEMORY = 64 * 2**20

_TOO_SLOW = f"it ran over the limit of {SECONDS:g} s"


class ScriptError(Exception):
    def __init__(self, message: str, place: int | None) -> None:
        super().__init__(message)
        self.place = place  # the program's global variable `__at`


class _Sandbox:
    def __init__(self) -> None:
        self.forget()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self.forget)
        atexit.register(self.stop)

    def forget(self) -> None:
        self.lock = threading.Lock()
        self.process: subprocess.Popen[bytes] | None = None

    def stop(self) -> None:
        process, self.process = self.process, None
        if process:
            with suppress(OSError), process:
                process.kill()

    def run(self, program: str) -> str:
        """The value of the program's last statement."""
        with self.lock:
            if self.process is None or self.process.poll() is not None:
                self.stop()
                self.process = _start()
            assert self.process.stdin and self.process.stdout
            try:
                marshal.dump(program, self.process.stdin)
                self.process.stdin.flush()
                done, text, place = marshal.load(self.process.stdout)
            except (EOFError, OSError):
                self.stop()
                raise ScriptError(f"{_TOO_SLOW}, or crashed the interpreter", None) from None
            except BaseException:  # the answer that is still to come must not go to the next caller
                self.stop()
                raise
        if done:
            return str(text)
        message = text.partition("\n")[0][:200]
        if message == "InternalError: interrupted":
            message = _TOO_SLOW
        elif message in ("InternalError: out of memory", "null"):
            message = f"it used more than the limit of {MEMORY >> 20} MB"
        raise ScriptError(message, place)


def _start() -> subprocess.Popen[bytes]:
    spec = find_spec("_quickjs")
    if spec is None or spec.origin is None:
        raise RecipeError("scripts in tags need the package quickjs-ng. Run: pip install quickjs-ng")
    worker = Path(__file__).with_name("sandbox_worker.py")
    command = [sys.executable, "-I", "-S", str(worker), os.path.dirname(spec.origin), str(SECONDS), str(MEMORY)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)


run_script = _Sandbox().run
