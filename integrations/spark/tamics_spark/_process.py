"""One run of the tamics program."""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from typing import IO

from pyspark import TaskContext

_LOG_TAIL = 4000


class TamicsError(RuntimeError):
    """The program failed. The message ends with what it wrote to standard error."""


def arguments(flags: Sequence[str]) -> list[str]:
    """Check flags on the driver, where a mistake is quick to see."""
    if isinstance(flags, str):
        raise TypeError(f'flags are a list, such as ["--index", "DIR"], not the string {flags!r}')
    return [str(flag) for flag in flags]


class Process:
    """A running program, whose log goes to a file so that it can never block on it."""

    def __init__(self, child: "subprocess.Popen[bytes]", log: IO[bytes]) -> None:
        assert child.stdin is not None and child.stdout is not None
        self.child, self.stdin, self.stdout, self._log = child, child.stdin, child.stdout, log

    def log_tail(self) -> str:
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - _LOG_TAIL))
        return self._log.read().decode(errors="replace")

    def failure(self, detail: str = "") -> TamicsError:
        return TamicsError(f"tamics ended with status {self.child.wait()}{detail}:\n{self.log_tail()}")


@contextlib.contextmanager
def start(binary: str, command: str, flags: Sequence[str]) -> Iterator[Process]:
    """Start the program on the task's cores, and see that it does not outlive the block."""
    task = TaskContext.get()
    threads = ["--threads", str(task.cpus())] if task else []  # first, so that the caller's flag wins
    with tempfile.TemporaryFile() as log:
        try:
            child = subprocess.Popen(
                [binary, command, *threads, *flags], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log
            )
        except OSError as error:
            raise TamicsError(f"cannot start {binary!r} ({error}); install it here, or pass binary=PATH") from None
        process = Process(child, log)
        try:
            yield process
        finally:
            child.kill()
            child.wait()
            with contextlib.suppress(BrokenPipeError):
                process.stdin.close()
            process.stdout.close()
            sys.stderr.write(process.log_tail())


def run(binary: str, command: str, flags: Sequence[str]) -> None:
    with start(binary, command, flags) as process:
        process.child.communicate()
        if process.child.returncode != 0:
            raise process.failure()
