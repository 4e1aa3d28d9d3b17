"""Versions of subtrees of the own tree."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from graftway.arguments import check_count, check_names
from graftway.byte_stream import ByteStream
from graftway.connection import Connection, Method
from graftway.nodes import Node, Target, TargetFields, node_from_wire, target_fields
from graftway.path import Path
from graftway.v1 import version_service_pb2 as wire
from graftway.v1.node_pb2 import CACHE_STATUS_MISS
from graftway.workspaces import ChangeCounts, counts_from_wire

_CHECK_IN = Method("VersionService/CheckIn", wire.CheckInResponse)
_LIST = Method("VersionService/ListVersions", wire.ListVersionsResponse)
_GET = Method("VersionService/GetVersionNode", wire.GetVersionNodeResponse)
_CHILDREN = Method("VersionService/ListVersionChildren", wire.ListVersionChildrenResponse)
_READ = Method("VersionService/ReadVersionBinary", wire.ReadVersionBinaryResponse)
_LABEL = Method("VersionService/AddVersionLabel", wire.AddVersionLabelResponse)
_UNLABEL = Method("VersionService/RemoveVersionLabel", wire.RemoveVersionLabelResponse)
_RESTORE = Method("VersionService/RestoreVersion", wire.RestoreVersionResponse)
_DELETE = Method("VersionService/DeleteVersion", wire.DeleteVersionResponse)


@dataclass(frozen=True, kw_only=True)
class Version:
    name: str
    """`1.0`, `1.1` and so on."""
    key: str
    path: str
    """Where the node stood."""
    labels: tuple[str, ...]
    comment: str
    creator: str
    created: datetime
    node_count: int


@dataclass(frozen=True)
class RestoredVersion(ChangeCounts):
    path: str


class _Versioned(TargetFields):
    workspace: str


class Versions:
    """Wherever a `version` is asked for, a label will do. `at` is a descendant's path from the versioned node."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def check_in(
        self,
        target: Target,
        *,
        comment: str = "",
        labels: Sequence[str] = (),
        lock_tokens: Sequence[str] = (),
        timeout: float | None = None,
    ) -> Version:
        """Records a node with its subtree. It stays writable."""
        request = wire.CheckInRequest(
            **self._node(target),
            comment=comment,
            labels=check_names(labels, "labels"),
            lock_tokens=check_names(lock_tokens, "lock_tokens"),
        )
        return _version(self._connection.call(_CHECK_IN, request, timeout).version)

    def list(self, target: Target, *, timeout: float | None = None) -> list[Version]:
        """Oldest first."""
        request = wire.ListVersionsRequest(**self._node(target))
        with self._connection.stream_with_retry(_LIST, request, timeout) as replies:
            return [_version(reply.version) for reply in replies]

    def get(self, target: Target, version: str, *, at: str | Path = "", timeout: float | None = None) -> Node:
        request = wire.GetVersionNodeRequest(**self._node(target), version=version, relative_path=str(at))
        return node_from_wire(
            self._connection.call_with_retry(_GET, request, timeout).node, CACHE_STATUS_MISS
        )

    def children(
        self, target: Target, version: str, *, at: str | Path = "", timeout: float | None = None
    ) -> Iterator[Node]:
        request = wire.ListVersionChildrenRequest(
            **self._node(target), version=version, relative_path=str(at)
        )
        replies = self._connection.stream_with_retry(_CHILDREN, request, timeout)
        return (node_from_wire(reply.node, CACHE_STATUS_MISS) for reply in replies)

    def read(
        self,
        target: Target,
        version: str,
        *,
        at: str | Path = "",
        property: str = "",
        offset: int = 0,
        length: int | None = None,
        timeout: float | None = None,
    ) -> ByteStream:
        """A binary file object on a file, or on any binary or string property, as it was."""
        request = wire.ReadVersionBinaryRequest(
            **self._node(target),
            version=version,
            relative_path=str(at),
            property=property,
            offset=check_count(offset, "offset"),
            length=None if length is None else check_count(length, "length"),
        )
        replies = self._connection.stream_with_retry(_READ, request, timeout)
        return ByteStream((reply.data for reply in replies), replies.cancel)

    def label(
        self, target: Target, version: str, label: str, *, move: bool = False, timeout: float | None = None
    ) -> Version:
        """`move` takes the label from the version that has it."""
        request = wire.AddVersionLabelRequest(**self._node(target), version=version, label=label, move=move)
        return _version(self._connection.call(_LABEL, request, timeout).version)

    def unlabel(self, target: Target, label: str, *, timeout: float | None = None) -> None:
        self._connection.call(
            _UNLABEL, wire.RemoveVersionLabelRequest(**self._node(target), label=label), timeout
        )

    def restore(
        self,
        target: Target,
        version: str,
        *,
        to: str | Path = "",
        remove_existing: bool = False,
        lock_tokens: Sequence[str] = (),
        timeout: float | None = None,
    ) -> RestoredVersion:
        """Makes the subtree equal to a version. A node that was removed comes back, at `to` if that is given."""
        request = wire.RestoreVersionRequest(
            **self._node(target),
            version=version,
            to=str(to),
            remove_existing=remove_existing,
            lock_tokens=check_names(lock_tokens, "lock_tokens"),
        )
        reply = self._connection.call(_RESTORE, request, timeout)
        return RestoredVersion(**vars(counts_from_wire(reply.changes)), path=reply.path)

    def delete(self, target: Target, version: str, *, timeout: float | None = None) -> None:
        self._connection.call(
            _DELETE, wire.DeleteVersionRequest(**self._node(target), version=version), timeout
        )

    def _node(self, target: Target) -> _Versioned:
        return {**target_fields(target), "workspace": self._connection.workspace}


def _version(version: wire.Version) -> Version:
    return Version(
        name=version.name,
        key=version.key,
        path=version.path,
        labels=tuple(version.labels),
        comment=version.comment,
        creator=version.creator,
        created=version.create_time.ToDatetime(UTC),
        node_count=version.node_count,
    )
