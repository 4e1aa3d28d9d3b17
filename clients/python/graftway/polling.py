"""Waiting for work that the gateway does in the background."""

import time

from graftway.connection import Connection, pause_after
from graftway.errors import DeadlineError


class Polling:
    """Shares one timeout among the calls and pauses of a wait."""

    def __init__(self, connection: Connection, timeout: float | None) -> None:
        self._connection = connection
        self._deadline = None if timeout is None else time.monotonic() + timeout
        self._rounds = 0

    @property
    def time_left(self) -> float | None:
        return None if self._deadline is None else max(self._deadline - time.monotonic(), 0)

    def pause(self, situation: str) -> None:
        """Longer as the wait goes on. If the time runs out, the error tells the `situation`."""
        pause, left = pause_after(self._rounds // 10), self.time_left
        self._connection.closed.wait(pause if left is None else min(pause, left))
        self._rounds += 1

        if self.time_left == 0:
            raise DeadlineError(f"{situation}, and the timeout has run out.")
