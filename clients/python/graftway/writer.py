"""The half of the client that changes the tree."""

import uuid
from collections.abc import Iterable, Iterator, Sequence
from typing import TypedDict, Unpack

from graftway.arguments import check_names, refuse_unknown
from graftway.connection import Method
from graftway.errors import GraftwayError
from graftway.nodes import Target, target_fields
from graftway.operations import (
    Copy,
    Create,
    Lists,
    Move,
    Operation,
    Remove,
    Reorder,
    Update,
    Written,
    operation_to_wire,
    written_from_wire,
)
from graftway.path import Path
from graftway.reader import Reader
from graftway.status import error_from_wire
from graftway.upload import Content, OnProgress, chunks_of
from graftway.v1 import node_service_pb2 as wire
from graftway.v1.operation_pb2 import OperationResult
from graftway.values import PropertiesInput

_COMMIT = Method("NodeService/Commit", wire.CommitResponse)
_WRITE = Method("NodeService/WriteBinary", wire.WriteBinaryResponse)


class CommitOptions(TypedDict, total=False):
    lock_tokens: Sequence[str]
    """The tokens of the locks that cover the nodes."""
    request_id: str
    """Names the commit, so that the gateway applies it once however often it arrives. Default: a new UUID."""
    timeout: float | None


class Writer(Reader):
    def commit(self, operations: Iterable[Operation], **options: Unpack[CommitOptions]) -> list[Written]:
        """Applies operations in order, all or nothing."""
        return [written_from_wire(result.written) for result in self._commit(operations, False, options)]

    def commit_partial(
        self, operations: Iterable[Operation], **options: Unpack[CommitOptions]
    ) -> list[Written | GraftwayError]:
        """Accepts a commit that cannot be all or nothing. Each operation then has its own outcome."""
        return [
            error_from_wire(result.error) if result.HasField("error") else written_from_wire(result.written)
            for result in self._commit(operations, True, options)
        ]

    def create(
        self,
        path: str | Path,
        properties: PropertiesInput | None = None,
        *,
        type: str = "",
        mixins: Sequence[str] = (),
        parents: bool = False,
        sibling: bool = False,
        **options: Unpack[CommitOptions],
    ) -> Written:
        step = Create(path, properties or {}, type=type, mixins=mixins, parents=parents, sibling=sibling)
        return self.commit([step], **options)[0]

    def update(
        self,
        target: Target,
        set: PropertiesInput | None = None,
        *,
        unset: Sequence[str] = (),
        increment: PropertiesInput | None = None,
        add_to_list: Lists | None = None,
        remove_from_list: Lists | None = None,
        type: str = "",
        add_mixins: Sequence[str] = (),
        remove_mixins: Sequence[str] = (),
        etag: str = "",
        **options: Unpack[CommitOptions],
    ) -> Written:
        step = Update(
            target,
            etag=etag,
            type=type,
            add_mixins=add_mixins,
            remove_mixins=remove_mixins,
            set=set or {},
            unset=unset,
            add_to_list=add_to_list or {},
            remove_from_list=remove_from_list or {},
            increment=increment or {},
        )
        return self.commit([step], **options)[0]

    def move(
        self,
        target: Target,
        to: str | Path,
        *,
        etag: str = "",
        parents: bool = False,
        sibling: bool = False,
        **options: Unpack[CommitOptions],
    ) -> Written:
        """Within one source. `to` is the new path, its name included."""
        return self.commit([Move(target, to, etag=etag, parents=parents, sibling=sibling)], **options)[0]

    def copy(
        self,
        target: Target,
        to: str | Path,
        *,
        etag: str = "",
        parents: bool = False,
        sibling: bool = False,
        **options: Unpack[CommitOptions],
    ) -> Written:
        """Copies a subtree, also between sources. `to` is the copy's path, its name included."""
        return self.commit([Copy(target, to, etag=etag, parents=parents, sibling=sibling)], **options)[0]

    def reorder(
        self, target: Target, before: str = "", *, etag: str = "", **options: Unpack[CommitOptions]
    ) -> Written:
        """Puts a node before a sibling such as `b[2]`, or last."""
        return self.commit([Reorder(target, before, etag=etag)], **options)[0]

    def remove(
        self, target: Target, *, recursive: bool = False, etag: str = "", **options: Unpack[CommitOptions]
    ) -> Written:
        return self.commit([Remove(target, etag=etag, recursive=recursive)], **options)[0]

    def write(
        self,
        target: Target,
        content: Content,
        *,
        property: str = "",
        etag: str = "",
        append: bool = False,
        parents: bool = False,
        mime_type: str = "",
        lock_tokens: Sequence[str] = (),
        on_progress: OnProgress | None = None,
        timeout: float | None = None,
    ) -> Written:
        """Stores bytes, and creates the file if it is missing. If the content raises, nothing is stored."""
        header = wire.WriteBinaryHeader(
            **target_fields(target),
            workspace=self._connection.workspace,
            property=property,
            etag=etag,
            append=append,
            parents=parents,
            mime_type=mime_type,
            lock_tokens=check_names(lock_tokens, "lock_tokens"),
        )
        messages = _upload_messages(header, chunks_of(content, on_progress))
        return written_from_wire(self._connection.upload(_WRITE, messages, timeout).written)

    def _commit(
        self, operations: Iterable[Operation], allow_partial: bool, options: CommitOptions
    ) -> Sequence[OperationResult]:
        refuse_unknown(options, CommitOptions.__optional_keys__)
        request = wire.CommitRequest(
            operations=[operation_to_wire(operation) for operation in operations],
            workspace=self._connection.workspace,
            allow_partial=allow_partial,
            lock_tokens=check_names(options.get("lock_tokens", ()), "lock_tokens"),
            request_id=options.get("request_id") or str(uuid.uuid4()),
        )
        return self._connection.call_with_retry(_COMMIT, request, options.get("timeout")).results


def _upload_messages(
    header: wire.WriteBinaryHeader, chunks: Iterator[bytes]
) -> Iterator[wire.WriteBinaryRequest]:
    """The final marker follows only if the content ended well, so a failed source stores nothing."""
    yield wire.WriteBinaryRequest(header=header)
    for chunk in chunks:
        yield wire.WriteBinaryRequest(data=chunk)
    yield wire.WriteBinaryRequest(finish=wire.WriteBinaryFinish())
