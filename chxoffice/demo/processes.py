"""The demo's child processes: started together, restarted if they die, stopped together."""

import logging
import subprocess
import sys
import time
from typing import Self

from chxoffice.runtime.child_processes import die_with_parent

logger = logging.getLogger(__name__)

STOP_SECONDS = 8


class Processes:
    def __init__(self, commands: dict[str, list[str]], environment: dict[str, str]) -> None:
        """Each command is a module and its arguments."""
        self.commands, self.environment = commands, environment
        self.running: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> Self:
        for name in self.commands:
            self._start(name)
        return self

    def __exit__(self, *exception: object) -> None:
        for process in self.running.values():
            process.terminate()
        deadline = time.monotonic() + STOP_SECONDS
        for process in self.running.values():
            try:
                process.wait(max(0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                process.kill()  # nothing is lost: what was answered is on disk
                process.wait()

    def dead(self) -> list[str]:
        return [name for name, process in self.running.items() if process.poll() is not None]

    def revive(self) -> None:
        for name in self.dead():
            logger.warning("The %s stopped; starting it again", name)
            self._start(name)

    def _start(self, name: str) -> None:
        self.running[name] = subprocess.Popen(
            [sys.executable, "-m", *self.commands[name]],
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            preexec_fn=die_with_parent,
        )
