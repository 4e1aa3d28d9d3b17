"""The queue between a connector's watch and the gateway."""

import threading
from collections import deque
from collections.abc import Iterator

from graftway.connector.contract import Change, Scope
from graftway.v1 import connector_service_pb2 as wire

_MAX_WAITING = 10_000
_TYPES = {
    "created": wire.SOURCE_EVENT_TYPE_CREATED,
    "updated": wire.SOURCE_EVENT_TYPE_UPDATED,
    "removed": wire.SOURCE_EVENT_TYPE_REMOVED,
    "moved": wire.SOURCE_EVENT_TYPE_MOVED,
    "reset": wire.SOURCE_EVENT_TYPE_RESET,
}


class EventQueue:
    """If the gateway falls far behind, one reset takes the place of all that waits."""

    def __init__(self, scope: Scope) -> None:
        self.stopped = threading.Event()
        self._scope = scope
        self._waiting: deque[Change | Exception] = deque()
        self._news = threading.Condition()

    def change(self, change: Change) -> None:
        with self._news:
            if len(self._waiting) >= _MAX_WAITING:
                self._waiting.clear()
                change = Change("reset", self._scope.path)
            self._waiting.append(change)
            self._news.notify()

    def fail(self, error: Exception) -> None:
        with self._news:
            self._waiting.append(error)
            self._news.notify()

    def stop(self) -> None:
        with self._news:
            self.stopped.set()
            self._news.notify()

    def events(self) -> Iterator[wire.ConnectorServiceWatchResponse]:
        yield wire.ConnectorServiceWatchResponse(type=wire.SOURCE_EVENT_TYPE_LIVE)

        while True:
            with self._news:
                self._news.wait_for(lambda: self._waiting or self.stopped.is_set())
                if self.stopped.is_set():
                    return
                item = self._waiting.popleft()

            if isinstance(item, Exception):
                raise item
            yield wire.ConnectorServiceWatchResponse(
                type=_TYPES[item.type], path=str(item.path), from_path=str(item.from_path or "")
            )
