"""Subtrees as files: JCR's system view and document view, and JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Literal, TypeAlias

from graftway.arguments import MAX_UINT32, check_choice, check_count, check_names
from graftway.byte_stream import ByteStream
from graftway.connection import Connection, Method
from graftway.nodes import Target, target_fields
from graftway.text_file import file_name_of
from graftway.upload import Content, OnProgress, chunks_of, pieces_of
from graftway.v1 import transfer_service_pb2 as wire

_IMPORT = Method("TransferService/Import", wire.ImportResponse)
_EXPORT = Method("TransferService/Export", wire.ExportResponse)

View: TypeAlias = Literal["system", "document", "json", "data"]
"""`json` is what an export writes, and `data` imports any other JSON."""
UuidClash: TypeAlias = Literal["new", "remove", "replace", "fail"]

_VIEWS: dict[View, "wire.TransferView.ValueType"] = {
    "system": wire.TRANSFER_VIEW_SYSTEM,
    "document": wire.TRANSFER_VIEW_DOCUMENT,
    "json": wire.TRANSFER_VIEW_JSON,
    "data": wire.TRANSFER_VIEW_DATA,
}
_VIEW_NAMES = {number: view for view, number in _VIEWS.items()}
_CLASHES: dict[UuidClash, "wire.UuidClash.ValueType"] = {
    "new": wire.UUID_CLASH_NEW,
    "remove": wire.UUID_CLASH_REMOVE,
    "replace": wire.UUID_CLASH_REPLACE,
    "fail": wire.UUID_CLASH_FAIL,
}


@dataclass(frozen=True, kw_only=True)
class Imported:
    paths: tuple[str, ...]
    """The top of each subtree that was added, up to 1,000. Parents that were created count as added."""
    view: View
    node_count: int
    clash_count: int
    """The nodes whose UUID was taken."""
    warnings: tuple[str, ...]
    """What was guessed or left out."""


class Transfer:
    """The part of the client that imports and exports."""

    _connection: Connection

    def import_tree(
        self,
        parent: Target,
        content: Content,
        *,
        view: View | None = None,
        uuid_clash: UuidClash = "new",
        name: str = "",
        sibling: bool = False,
        parents: bool = False,
        lock_tokens: Sequence[str] = (),
        file_name: str = "",
        encoding: str = "",
        on_progress: OnProgress | None = None,
        timeout: float | None = None,
    ) -> Imported:
        """Reads a file into the tree below `parent`, all or nothing. Its view and encoding are detected."""
        pieces = pieces_of(content)
        first = next(pieces, b"")
        header = wire.ImportHeader(
            **target_fields(parent),
            workspace=self._connection.workspace,
            view=wire.TRANSFER_VIEW_UNSPECIFIED if view is None else check_choice(view, _VIEWS, "view"),
            uuid_clash=check_choice(uuid_clash, _CLASHES, "uuid_clash"),
            name=name,
            sibling=sibling,
            parents=parents,
            lock_tokens=check_names(lock_tokens, "lock_tokens"),
            file_name=file_name or file_name_of(content),
            # Text is sent as UTF-8, whatever its XML declaration says.
            encoding="utf-8" if isinstance(first, str) else encoding,
        )

        chunks = chunks_of(chain([first], pieces), on_progress)
        reply = self._connection.upload(_IMPORT, _import_messages(header, chunks), timeout)
        return Imported(
            paths=tuple(reply.paths),
            view=_VIEW_NAMES.get(reply.view, "system"),
            node_count=reply.node_count,
            clash_count=reply.clash_count,
            warnings=tuple(reply.warnings),
        )

    def export_tree(
        self,
        target: Target,
        *,
        view: View = "system",
        skip_binaries: bool = False,
        depth: int | None = None,
        timeout: float | None = None,
    ) -> ByteStream:
        """A subtree as a binary file object, in UTF-8. Only document view loses the values' types."""
        request = wire.ExportRequest(
            **target_fields(target),
            workspace=self._connection.workspace,
            view=check_choice(view, _VIEWS, "view"),
            skip_binaries=skip_binaries,
            depth=None if depth is None else check_count(depth, "depth", MAX_UINT32),
        )
        replies = self._connection.stream_with_retry(_EXPORT, request, timeout)
        return ByteStream((reply.data for reply in replies), replies.cancel)


def _import_messages(header: wire.ImportHeader, chunks: Iterator[bytes]) -> Iterator[wire.ImportRequest]:
    yield wire.ImportRequest(header=header)
    for chunk in chunks:
        yield wire.ImportRequest(data=chunk)
    yield wire.ImportRequest(finish=wire.ImportFinish())
