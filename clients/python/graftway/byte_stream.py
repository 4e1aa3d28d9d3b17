"""A stream of messages as a binary file."""

import io
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from graftway.errors import GraftwayError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer


class ByteStream(io.BufferedReader):
    """A binary file to read once. Closing it cancels the call. Its bytes are whole only if no read raises."""

    def __init__(self, chunks: Iterator[bytes], cancel: Callable[[], object]) -> None:
        super().__init__(_RawChunks(chunks, cancel), 256 * 1024)


class _RawChunks(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes], cancel: Callable[[], object]) -> None:
        self._chunks = chunks
        self._cancel = cancel
        self._pending = memoryview(b"")
        self._failure: GraftwayError | None = None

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
        self._cancel()
        super().close()

    def _receive(self) -> bool:
        """False at the end. A failure is final, so that no later read can pass for the end or mix versions."""
        self._pending = memoryview(b"")
        if self._failure:
            raise self._failure
        try:
            chunk = next(self._chunks, None)
        except GraftwayError as error:
            self._failure = error
            raise

        self._pending = memoryview(chunk or b"")
        return chunk is not None
