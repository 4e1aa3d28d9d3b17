"""Bytes on their way from the gateway."""

import io
from typing import TYPE_CHECKING

from graftway.connection import Connection, Method, Stream
from graftway.errors import ConflictError, GraftwayError
from graftway.failure import CONNECTION_LOST
from graftway.v1.node_service_pb2 import ReadBinaryRequest, ReadBinaryResponse

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_READ = Method("NodeService/ReadBinary", ReadBinaryResponse)


class Download(io.BufferedReader):
    """A binary file to read once. If the connection drops, it goes on where it was."""

    def __init__(self, connection: Connection, request: ReadBinaryRequest, timeout: float | None) -> None:
        raw = _ResumingBytes(connection, request, timeout)
        super().__init__(raw, 256 * 1024)

        first = raw.start()
        self.size = first.size if first.HasField("size") else None
        """Of the whole value, whatever range is read. None where the source does not know it."""
        self.mime_type = first.mime_type
        self.etag = first.etag


class _ResumingBytes(io.RawIOBase):
    def __init__(self, connection: Connection, request: ReadBinaryRequest, timeout: float | None) -> None:
        self._connection = connection
        self._rest = request
        self._timeout = timeout
        self._stream: Stream[ReadBinaryResponse] | None = None
        self._pending = memoryview(b"")
        self._etag: str | None = None
        self._started_at = request.offset
        self._failure: GraftwayError | None = None

    def start(self) -> ReadBinaryResponse:
        first = self._connection.retrying(self._first_reply)
        if self._etag not in (None, first.etag):
            raise ConflictError("The bytes changed while the download was cut off. Read them again.")

        self._etag = first.etag
        self._started_at = self._rest.offset
        self._take(first.data)
        return first

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        while not self._pending:
            if not self._receive():
                return 0

        target = memoryview(buffer).cast("B")
        count = min(len(target), len(self._pending))
        target[:count] = self._pending[:count]
        self._pending = self._pending[count:]
        return count

    def readall(self) -> bytes:
        chunks = [self._pending]
        while self._receive():
            chunks.append(self._pending)
        return b"".join(chunks)

    def close(self) -> None:
        if self._stream:
            self._stream.cancel()
        super().close()

    def _first_reply(self) -> ReadBinaryResponse:
        self._stream = self._connection.stream(_READ, self._rest, self._timeout)
        first = next(self._stream, None)
        if first is None:
            raise GraftwayError("The gateway ended a download before its first message.")
        return first

    def _receive(self) -> bool:
        """False at the end. A failure is final, so that no later read can pass for the end or mix versions."""
        self._pending = memoryview(b"")
        if self._failure:
            raise self._failure
        try:
            return self._receive_or_resume()
        except GraftwayError as error:
            self._failure = error
            raise

    def _receive_or_resume(self) -> bool:
        try:
            reply = next(self._stream, None) if self._stream else None
        except GraftwayError as error:
            # Without progress, or an etag to show that the bytes are the same, trying again is no use.
            if error.reason != CONNECTION_LOST or self._rest.offset == self._started_at or not self._etag:
                raise
            self.start()
            return True

        if reply is not None:
            self._take(reply.data)
        return reply is not None

    def _take(self, data: bytes) -> None:
        self._pending = memoryview(data)
        self._rest.offset += len(data)
        if self._rest.HasField("length"):
            self._rest.length -= len(data)
