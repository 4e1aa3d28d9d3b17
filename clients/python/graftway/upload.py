"""Content as pieces that fit into messages."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Protocol, TypeAlias, runtime_checkable

from graftway.errors import InvalidError
from graftway.text_file import LocalPath

_MAX_CHUNK = 256 * 1024


@runtime_checkable
class _Readable(Protocol):
    def read(self, size: int, /) -> bytes | str: ...


Piece: TypeAlias = bytes | bytearray | memoryview | str
Content: TypeAlias = Piece | LocalPath | _Readable | Iterable[Piece]
"""Bytes, a `pathlib.Path`, an open file, or any iterable of bytes. Text is stored as UTF-8."""
OnProgress: TypeAlias = Callable[[int], object]


def chunks_of(content: Content, on_progress: OnProgress | None = None) -> Iterator[bytes]:
    """The bytes, in pieces that fit any receiver's messages."""
    sent = 0
    for piece in pieces_of(content):
        data = piece.encode() if isinstance(piece, str) else bytes(piece)
        for start in range(0, len(data), _MAX_CHUNK):
            chunk = data[start : start + _MAX_CHUNK]
            yield chunk

            sent += len(chunk)
            if on_progress:
                on_progress(sent)


def pieces_of(content: Content) -> Iterator[Piece]:
    for piece in _unchecked_pieces(content):
        if not isinstance(piece, Piece):
            raise InvalidError(f"Content must be made of strings or bytes, not of a {type(piece).__name__}.")
        yield piece


def _unchecked_pieces(content: Content) -> Iterator[object]:
    if isinstance(content, os.PathLike):
        with open(content, "rb") as file:
            yield from _unchecked_pieces(file)
    elif isinstance(content, _Readable):
        while piece := content.read(_MAX_CHUNK):
            yield piece
    # A loop over a dictionary would store its keys.
    elif isinstance(content, Iterable) and not isinstance(content, Piece | Mapping):
        yield from content
    else:
        yield content
