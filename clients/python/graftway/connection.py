"""Makes the calls of every service of the client. All that it raises is a GraftwayError."""

import random
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Generic, Self, TypeVar

import grpc
from google.protobuf.message import Message

from graftway.errors import CancelledError, GraftwayError, InvalidError, UnavailableError
from graftway.failure import CONNECTION_LOST, NO_GATEWAY, failure_of

Reply = TypeVar("Reply", bound=Message)
Result = TypeVar("Result")

_FIRST_PAUSE = 0.1
_LONGEST_PAUSE = 2.0


@dataclass(frozen=True)
class Method(Generic[Reply]):
    """An RPC, such as `Method("NodeService/GetNode", GetNodeResponse)`."""

    name: str
    reply: type[Reply]

    @property
    def path(self) -> str:
        return f"/graftway.v1.{self.name}"


@dataclass(frozen=True, kw_only=True)
class Connection:
    address: str
    workspace: str
    """For the `workspace` field of requests."""
    timeout: float | None
    retries: int
    token: str | Callable[[], str] | None = field(repr=False)
    channel: grpc.Channel = field(repr=False)
    closed: threading.Event = field(default_factory=threading.Event, repr=False)

    def call(self, method: Method[Reply], request: Message, timeout: float | None = None) -> Reply:
        """Calls once."""
        metadata = self._metadata()
        with self.explaining():
            rpc = self.channel.unary_unary(method.path, _serialize, method.reply.FromString)
            return rpc(request, timeout=self.timeout if timeout is None else timeout, metadata=metadata)

    def call_with_retry(self, method: Method[Reply], request: Message, timeout: float | None = None) -> Reply:
        """Calls again if the connection fails. Only for a request that does no harm if it arrives twice."""
        return self._retrying(lambda: self.call(method, request, timeout))

    @contextmanager
    def call_ahead(
        self, method: Method[Reply], request: Message, timeout: float | None = None
    ) -> Iterator[Callable[[], Reply]]:
        """Starts a call, and gives a function that waits for its reply, with retries. Leaving cancels the call."""
        metadata = self._metadata()
        with self.explaining():
            rpc = self.channel.unary_unary(method.path, _serialize, method.reply.FromString)
            call = rpc.future(
                request, timeout=self.timeout if timeout is None else timeout, metadata=metadata
            )
        unused = [call]

        def attempt() -> Reply:
            if not unused:
                return self.call(method, request, timeout)
            with self.explaining():
                return unused.pop().result()

        try:
            yield lambda: self._retrying(attempt)
        finally:
            call.cancel()

    def stream(
        self, method: Method[Reply], request: Message, timeout: float | None = None
    ) -> "Stream[Reply]":
        """Starts a server stream."""
        metadata = self._metadata()
        with self.explaining():
            rpc = self.channel.unary_stream(method.path, _serialize, method.reply.FromString)
            call = rpc(request, timeout=timeout, metadata=metadata)
            return Stream(self, call.__next__, call.cancel)

    def stream_with_retry(
        self, method: Method[Reply], request: Message, timeout: float | None = None
    ) -> "Stream[Reply]":
        """Waits for the first reply, so a faulty request fails where it was written. Until then it is retried."""

        def start() -> Stream[Reply]:
            stream = self.stream(method, request, timeout)
            stream.peek()
            return stream

        return self._retrying(start)

    def upload(
        self, method: Method[Reply], requests: Iterator[Message], timeout: float | None = None
    ) -> Reply:
        """A client stream, never retried. If `requests` raises, the stream ends early and that is raised here."""
        metadata = self._metadata()
        failures: list[Exception] = []

        def guarded() -> Iterator[Message]:
            try:
                yield from requests
            except Exception as error:
                failures.append(error)

        try:
            with self.explaining():
                rpc = self.channel.stream_unary(method.path, _serialize, method.reply.FromString)
                return rpc(guarded(), timeout=timeout, metadata=metadata)
        finally:
            if failures:
                raise failures[0] from None

    def _retrying(self, attempt: Callable[[], Result]) -> Result:
        """Repeats `attempt` after failures of the connection. What the gateway itself answered is final."""
        lost: GraftwayError | None = None
        failures = 0
        while True:
            try:
                return attempt()
            except UnavailableError as error:
                if error.reason not in (CONNECTION_LOST, NO_GATEWAY):
                    raise
                # A loss is reported before later refusals, because its request may have been applied.
                lost = error if error.reason == CONNECTION_LOST else lost
                if failures >= self.retries:
                    raise lost or error from None

            self.closed.wait(pause_after(failures))
            failures += 1

    def close(self) -> None:
        """Cancels the calls in progress, of every workspace."""
        self.closed.set()
        self.channel.close()

    @contextmanager
    def explaining(self) -> Iterator[None]:
        try:
            yield
        except (grpc.RpcError, ValueError) as error:
            if self.closed.is_set():
                raise CancelledError("The client is closed.") from None
            if isinstance(error, grpc.RpcError):
                raise failure_of(error, self.address) from None
            raise

    def _metadata(self) -> tuple[tuple[str, str], ...]:
        secret = ((self.token() if callable(self.token) else self.token) or "").strip()
        if not secret:
            return ()
        # gRPC would refuse it too, but with the token in its message.
        if not re.fullmatch(r"[ -~]+", secret):
            raise InvalidError("The token may hold only printable ASCII characters.")
        return (("authorization", f"Bearer {secret}"),)


@dataclass(frozen=True)
class Stream(Generic[Reply]):
    """The replies of a server stream. It ends with its `with`, when it is dropped, or by `cancel` on any thread."""

    connection: Connection
    receive: Callable[[], Reply]
    cancel: Callable[[], object]
    _peeked: list[Reply] = field(default_factory=list)

    def peek(self) -> Reply | None:
        """The next reply, which stays the next. None at the end."""
        reply = next(self, None)
        if reply is not None:
            self._peeked.append(reply)
        return reply

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Reply:
        if self._peeked:
            return self._peeked.pop()
        with self.connection.explaining():
            return self.receive()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.cancel()


def pause_after(failures: int) -> float:
    """Longer after each failure, and by a random share so that clients do not return all at once."""
    return min(_FIRST_PAUSE * 2.0 ** min(failures, 10), _LONGEST_PAUSE) * random.uniform(0.75, 1)


def _serialize(message: Message) -> bytes:
    return message.SerializeToString()
