"""The sources, and where they appear in the tree."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from graftway.arguments import check_names
from graftway.connection import Connection, Method
from graftway.errors import InvalidError
from graftway.nodes import Target, target_fields
from graftway.path import Path
from graftway.v1 import federation_service_pb2 as wire

_SOURCES = Method("FederationService/ListSources", wire.ListSourcesResponse)
_MOUNTS = Method("FederationService/ListProjections", wire.ListProjectionsResponse)
_MOUNT = Method("FederationService/CreateProjection", wire.CreateProjectionResponse)
_UNMOUNT = Method("FederationService/DeleteProjection", wire.DeleteProjectionResponse)
_INVALIDATE = Method("FederationService/InvalidateCache", wire.InvalidateCacheResponse)

SourceState = Literal["connecting", "up", "down"]
WatchState = Literal["live", "degraded", "off"]
_STATES: dict[int, SourceState] = {wire.SOURCE_STATE_UP: "up", wire.SOURCE_STATE_CONNECTING: "connecting"}
_WATCH_STATES: dict[int, WatchState] = {wire.WATCH_STATE_LIVE: "live", wire.WATCH_STATE_DEGRADED: "degraded"}


@dataclass(frozen=True, kw_only=True)
class Source:
    """Times are in seconds, and `math.inf` is forever."""

    name: str
    connector: str
    state: SourceState
    error: str
    writable: bool
    capabilities: tuple[str, ...]
    watch: WatchState
    watch_reason: str
    ttl: float
    negative_ttl: float
    stale_if_error: float
    hits: int
    misses: int
    stale: int
    cached_entries: int
    cached_bytes: int


@dataclass(frozen=True)
class Sources:
    sources: list[Source]
    cache_bytes: int
    cache_max_bytes: int


@dataclass(frozen=True, kw_only=True)
class Projection:
    workspace: str
    path: str
    source: str
    external_path: str
    parent: str
    alias: str
    configured: bool
    """It comes from the configuration, and can be removed only there."""


class Federation:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def sources(self, *, timeout: float | None = None) -> Sources:
        request = wire.ListSourcesRequest(workspace=self._connection.workspace)
        reply = self._connection.call_with_retry(_SOURCES, request, timeout)
        return Sources(
            [_source(source) for source in reply.sources], reply.cache_bytes, reply.cache_max_bytes
        )

    def mounts(self, *, timeout: float | None = None) -> list[Projection]:
        request = wire.ListProjectionsRequest(workspace=self._connection.workspace)
        reply = self._connection.call_with_retry(_MOUNTS, request, timeout)
        return [_projection(projection) for projection in reply.projections]

    def mount(
        self,
        source: str,
        *,
        external_path: str | Path = "",
        parent: str | Path = "",
        alias: str = "",
        lock_tokens: Sequence[str] = (),
        timeout: float | None = None,
    ) -> Projection:
        """Attaches a node of a source, by default its root, below `parent`."""
        request = wire.CreateProjectionRequest(
            source=source,
            external_path=str(external_path),
            parent=str(parent),
            alias=alias,
            lock_tokens=check_names(lock_tokens, "lock_tokens"),
            workspace=self._connection.workspace,
        )
        return _projection(self._connection.call(_MOUNT, request, timeout).projection)

    def unmount(self, path: str | Path, *, timeout: float | None = None) -> None:
        """It never deletes data."""
        request = wire.DeleteProjectionRequest(path=str(path), workspace=self._connection.workspace)
        self._connection.call(_UNMOUNT, request, timeout)

    def invalidate(
        self, target: Target | None = None, *, source: str | None = None, timeout: float | None = None
    ) -> int:
        """Evicts a subtree, a whole source, or everything from the cache, and says how many entries went."""
        if target is not None and source is not None:
            raise InvalidError("Name either a node or a source to evict, not both.")

        request = (
            wire.InvalidateCacheRequest(**target_fields(target))
            if target is not None
            else wire.InvalidateCacheRequest()
        )
        request.workspace = self._connection.workspace
        if source is not None:
            request.source = source
        return self._connection.call_with_retry(_INVALIDATE, request, timeout).evicted


def _seconds(lifetime: wire.Lifetime) -> float:
    return math.inf if lifetime.forever else lifetime.duration.seconds + lifetime.duration.nanos / 1e9


def _source(source: wire.Source) -> Source:
    return Source(
        name=source.name,
        connector=source.connector,
        state=_STATES.get(source.state, "down"),
        error=source.error,
        writable=source.writable,
        capabilities=tuple(source.capabilities),
        watch=_WATCH_STATES.get(source.watch_state, "off"),
        watch_reason=source.watch_reason,
        ttl=_seconds(source.ttl),
        negative_ttl=_seconds(source.negative_ttl),
        stale_if_error=_seconds(source.stale_if_error),
        hits=source.hits,
        misses=source.misses,
        stale=source.stale,
        cached_entries=source.cached_entries,
        cached_bytes=source.cached_bytes,
    )


def _projection(projection: wire.Projection) -> Projection:
    return Projection(
        workspace=projection.workspace,
        path=projection.path,
        source=projection.source,
        external_path=projection.external_path,
        parent=projection.parent,
        alias=projection.alias,
        configured=projection.configured,
    )
