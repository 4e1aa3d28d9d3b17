"""Bytes on their way from the gateway."""

from collections.abc import Iterator

from graftway.byte_stream import ByteStream
from graftway.connection import Connection, Method
from graftway.errors import ConflictError, GraftwayError
from graftway.failure import CONNECTION_LOST
from graftway.v1.node_service_pb2 import ReadBinaryRequest, ReadBinaryResponse

_READ = Method("NodeService/ReadBinary", ReadBinaryResponse)


class Download(ByteStream):
    """A binary file to read once. If the connection drops, it goes on where it was."""

    def __init__(self, connection: Connection, request: ReadBinaryRequest, timeout: float | None) -> None:
        call = _ResumingCall(connection, request, timeout)
        first = call.first_reply()
        super().__init__(call.chunks(first.etag), call.cancel)

        self.size = first.size if first.HasField("size") else None
        """Of the whole value, whatever range is read. None where the source does not know it."""
        self.mime_type = first.mime_type
        self.etag = first.etag


class _ResumingCall:
    def __init__(self, connection: Connection, request: ReadBinaryRequest, timeout: float | None) -> None:
        self._connection = connection
        self._rest = request
        self._timeout = timeout
        self._stream = connection.stream_with_retry(_READ, request, timeout)

    def first_reply(self) -> ReadBinaryResponse:
        first = self._stream.peek()
        if first is None:
            raise GraftwayError("The gateway ended a download before its first message.")
        return first

    def chunks(self, etag: str) -> Iterator[bytes]:
        while True:
            started_at = self._rest.offset
            try:
                for reply in self._stream:
                    self._advance(len(reply.data))
                    yield reply.data
                return
            except GraftwayError as error:
                # Without progress, or an etag to show that the bytes are the same, trying again is no use.
                if error.reason != CONNECTION_LOST or self._rest.offset == started_at or not etag:
                    raise

            self._stream = self._connection.stream_with_retry(_READ, self._rest, self._timeout)
            if self.first_reply().etag != etag:
                raise ConflictError("The bytes changed while the download was cut off. Read them again.")

    def cancel(self) -> None:
        self._stream.cancel()

    def _advance(self, count: int) -> None:
        self._rest.offset += count
        if self._rest.HasField("length"):
            self._rest.length -= count
