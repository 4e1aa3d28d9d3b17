"""Content as a stream of messages."""

from collections.abc import Callable, Iterable, Iterator
from typing import Protocol, TypeAlias, runtime_checkable

from graftway.errors import InvalidError
from graftway.v1.node_service_pb2 import WriteBinaryFinish, WriteBinaryHeader, WriteBinaryRequest

_MAX_CHUNK = 256 * 1024


@runtime_checkable
class _Readable(Protocol):
    def read(self, size: int, /) -> bytes | str: ...


Piece: TypeAlias = bytes | bytearray | memoryview | str
Content: TypeAlias = Piece | _Readable | Iterable[Piece]
"""Bytes, an open file, or any iterable of bytes. Text is stored as UTF-8."""
OnProgress: TypeAlias = Callable[[int], object]


def chunks_of(content: Content) -> Iterator[bytes]:
    """The bytes, in pieces that fit any receiver's messages."""
    for piece in _pieces_of(content):
        if not isinstance(piece, Piece):
            raise InvalidError("Content must be made of strings or bytes.")

        data = piece.encode() if isinstance(piece, str) else bytes(piece)
        for start in range(0, len(data), _MAX_CHUNK):
            yield data[start : start + _MAX_CHUNK]


def _pieces_of(content: Content) -> Iterator[object]:
    if isinstance(content, _Readable):
        while piece := content.read(_MAX_CHUNK):
            yield piece
    elif isinstance(content, Iterable) and not isinstance(content, Piece):
        yield from content
    else:
        yield content


def upload_messages(
    header: WriteBinaryHeader, content: Content, on_progress: OnProgress | None
) -> Iterator[WriteBinaryRequest]:
    """The final marker follows only if the content ended well, so a failed source stores nothing."""
    yield WriteBinaryRequest(header=header)

    sent = 0
    for chunk in chunks_of(content):
        yield WriteBinaryRequest(data=chunk)
        sent += len(chunk)
        if on_progress:
            on_progress(sent)

    yield WriteBinaryRequest(finish=WriteBinaryFinish())
