"""Workspaces, and bringing content from one into the client's own."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, TypeAlias

from graftway.arguments import check_choice, check_names
from graftway.connection import Connection, Method
from graftway.nodes import Target, TargetFields, target_fields
from graftway.path import Path
from graftway.v1 import workspace_service_pb2 as wire

_LIST = Method("WorkspaceService/ListWorkspaces", wire.ListWorkspacesResponse)
_CREATE = Method("WorkspaceService/CreateWorkspace", wire.CreateWorkspaceResponse)
_DELETE = Method("WorkspaceService/DeleteWorkspace", wire.DeleteWorkspaceResponse)
_CLONE = Method("WorkspaceService/CloneSubtree", wire.CloneSubtreeResponse)
_COPY = Method("WorkspaceService/CopySubtree", wire.CopySubtreeResponse)
_UPDATE = Method("WorkspaceService/UpdateSubtree", wire.UpdateSubtreeResponse)
_MERGE = Method("WorkspaceService/MergeSubtree", wire.MergeSubtreeResponse)

Side: TypeAlias = Literal["ours", "theirs"]
_SIDES: dict[Side | None, "wire.MergeSide.ValueType"] = {
    "ours": wire.MERGE_SIDE_OURS,
    "theirs": wire.MERGE_SIDE_THEIRS,
    None: wire.MERGE_SIDE_UNSPECIFIED,
}


@dataclass(frozen=True)
class Workspace:
    name: str
    created: datetime | None
    """None for `default`."""


@dataclass(frozen=True)
class Cloned:
    path: str
    key: str
    node_count: int


@dataclass(frozen=True)
class ChangeCounts:
    """How many nodes a call changed. `moved` takes in renamed and reordered ones, and `removed` descendants."""

    created: int
    updated: int
    moved: int
    removed: int


@dataclass(frozen=True)
class MergeConflict:
    path: str
    key: str
    kind: str
    """Such as `property`, `place` or `removed-there`."""
    property: str
    message: str


@dataclass(frozen=True)
class MergeResult(ChangeCounts):
    conflicts: tuple[MergeConflict, ...]
    """The first 1,000."""
    conflict_count: int


class _Subtree(TargetFields):
    workspace: str
    from_workspace: str
    lock_tokens: list[str]


class Workspaces:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def list(self, *, timeout: float | None = None) -> list[Workspace]:
        reply = self._connection.call_with_retry(_LIST, wire.ListWorkspacesRequest(), timeout)
        return [_workspace(each) for each in reply.workspaces]

    def create(self, name: str, *, from_workspace: str = "", timeout: float | None = None) -> Workspace:
        """With `from_workspace`, it starts as a clone of that one, projections included."""
        request = wire.CreateWorkspaceRequest(name=name, from_workspace=from_workspace)
        return _workspace(self._connection.call(_CREATE, request, timeout).workspace)

    def delete(self, name: str, *, timeout: float | None = None) -> None:
        """With its own tree, projections, locks and versions. No mounted source loses anything."""
        self._connection.call(_DELETE, wire.DeleteWorkspaceRequest(name=name), timeout)

    def clone(
        self,
        from_workspace: str,
        target: Target,
        *,
        to: str | Path = "",
        remove_existing: bool = False,
        lock_tokens: Sequence[str] = (),
        timeout: float | None = None,
    ) -> Cloned:
        """Brings a subtree here, keeping its keys, so that it can be updated and merged later."""
        subtree = self._subtree(from_workspace, target, lock_tokens)
        request = wire.CloneSubtreeRequest(**subtree, to=str(to), remove_existing=remove_existing)
        reply = self._connection.call(_CLONE, request, timeout)
        return Cloned(reply.path, reply.key, reply.node_count)

    def copy(
        self,
        from_workspace: str,
        target: Target,
        *,
        to: str | Path = "",
        lock_tokens: Sequence[str] = (),
        timeout: float | None = None,
    ) -> Cloned:
        """As `clone`, with new keys. References inside the subtree point into the copy."""
        request = wire.CopySubtreeRequest(**self._subtree(from_workspace, target, lock_tokens), to=str(to))
        reply = self._connection.call(_COPY, request, timeout)
        return Cloned(reply.path, reply.key, reply.node_count)

    def update(
        self,
        from_workspace: str,
        target: Target = "/",
        *,
        remove_existing: bool = False,
        lock_tokens: Sequence[str] = (),
        timeout: float | None = None,
    ) -> ChangeCounts:
        """Makes a subtree here equal to its counterpart. Changes made here are lost."""
        subtree = self._subtree(from_workspace, target, lock_tokens)
        request = wire.UpdateSubtreeRequest(**subtree, remove_existing=remove_existing)
        return counts_from_wire(self._connection.call(_UPDATE, request, timeout).changes)

    def merge(
        self,
        from_workspace: str,
        target: Target = "/",
        *,
        prefer: Side | None = None,
        dry_run: bool = False,
        lock_tokens: Sequence[str] = (),
        timeout: float | None = None,
    ) -> MergeResult:
        """Takes what only the other workspace has changed. What both have is a conflict, unless `prefer` settles it."""
        request = wire.MergeSubtreeRequest(
            **self._subtree(from_workspace, target, lock_tokens),
            prefer=check_choice(prefer, _SIDES, "prefer"),
            dry_run=dry_run,
        )
        reply = self._connection.call(_MERGE, request, timeout)
        return MergeResult(
            **vars(counts_from_wire(reply.changes)),
            conflicts=tuple(map(_conflict, reply.conflicts)),
            conflict_count=reply.conflict_count,
        )

    def _subtree(self, from_workspace: str, target: Target, lock_tokens: Sequence[str]) -> _Subtree:
        return {
            **target_fields(target),
            "workspace": self._connection.workspace,
            "from_workspace": from_workspace,
            "lock_tokens": check_names(lock_tokens, "lock_tokens"),
        }


def counts_from_wire(counts: wire.ChangeCounts) -> ChangeCounts:
    return ChangeCounts(counts.created, counts.updated, counts.moved, counts.removed)


def _conflict(conflict: wire.MergeConflict) -> MergeConflict:
    return MergeConflict(conflict.path, conflict.key, conflict.kind, conflict.property, conflict.message)


def _workspace(workspace: wire.Workspace) -> Workspace:
    created = workspace.create_time.ToDatetime(UTC) if workspace.HasField("create_time") else None
    return Workspace(workspace.name, created)
