"""A watch that reconnects and resumes."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

from graftway.connection import Connection, Method, Stream, pause_after
from graftway.errors import GraftwayError, InvalidError, UnavailableError
from graftway.v1 import node_service_pb2 as wire

ChangeKind: TypeAlias = Literal["created", "updated", "removed", "moved"]
EventType: TypeAlias = Literal["ready", "resync"] | ChangeKind
OnDisconnect: TypeAlias = Callable[[GraftwayError], object]

_WATCH = Method("NodeService/Watch", wire.WatchResponse)
_KINDS: dict[ChangeKind, "wire.EventType.ValueType"] = {
    "created": wire.EVENT_TYPE_CREATED,
    "updated": wire.EVENT_TYPE_UPDATED,
    "removed": wire.EVENT_TYPE_REMOVED,
    "moved": wire.EVENT_TYPE_MOVED,
}
_TYPES: dict[int, EventType] = {wire.EVENT_TYPE_READY: "ready"}
_TYPES.update((number, kind) for kind, number in _KINDS.items())


@dataclass(frozen=True)
class Event:
    type: EventType
    """After `resync`, read the path again: events were lost."""
    path: str
    from_path: str | None
    """The old path of a moved node."""
    resume_token: str


class Watch:
    """Loop over it. Leaving its `with`, or `close` from any thread, ends the loop without an error."""

    def __init__(
        self,
        connection: Connection,
        request: wire.WatchRequest,
        kinds: Sequence[ChangeKind],
        on_disconnect: OnDisconnect | None,
    ) -> None:
        if not set(kinds) <= _KINDS.keys():
            raise InvalidError(f"kinds must be a list out of {', '.join(_KINDS)}, not {kinds!r}.")
        request.kinds.extend(_KINDS[kind] for kind in kinds)

        self._connection = connection
        self._request = request
        self._on_disconnect = on_disconnect
        self._closed = threading.Event()
        self._stream: Stream[wire.WatchResponse] | None = None
        # None until the first event: a watch that never started fails, so that a wrong address is noticed.
        self._failures: int | None = None

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Event:
        while not self._is_over():
            try:
                return self._receive()
            except GraftwayError as error:
                self._stream = None
                if not self._is_over():
                    self._recover_from(error)
        raise StopIteration

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._closed.set()
        if stream := self._stream:
            stream.cancel()

    def _is_over(self) -> bool:
        return self._closed.is_set() or self._connection.closed.is_set()

    def _receive(self) -> Event:
        if self._stream is None:
            self._stream = self._connection.stream(_WATCH, self._request)
            # `close` may have come before there was a stream for it to cancel.
            if self._is_over():
                self._stream.cancel()

        reply = next(self._stream, None)
        if reply is None:
            raise UnavailableError("The gateway ended the watch.")

        self._failures = 0
        self._request.resume_token = reply.resume_token or self._request.resume_token
        # A type that this version does not know is a resync, which covers every kind of change.
        return Event(
            _TYPES.get(reply.type, "resync"), reply.path, reply.from_path or None, reply.resume_token
        )

    def _recover_from(self, cause: GraftwayError) -> None:
        if self._failures is None or not isinstance(cause, UnavailableError):
            self.close()
            raise cause
        if self._failures == 0 and self._on_disconnect:
            self._on_disconnect(cause)

        self._closed.wait(pause_after(self._failures))
        self._failures += 1
