"""Nodes, and the ways to name one."""

from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias, TypedDict

from graftway.errors import InvalidError
from graftway.path import Path
from graftway.v1 import node_pb2
from graftway.value_codec import properties_from_wire
from graftway.values import Properties, Reference, WeakReference

CacheStatus: TypeAlias = Literal["hit", "miss", "stale"]


@dataclass(frozen=True)
class Key:
    """Names a node by its key."""

    key: str


class _Keyed(Protocol):
    @property
    def key(self) -> str: ...


Target: TypeAlias = str | Path | _Keyed
"""A node by its path, or by its key: a reference, or anything with a `key`, so a node stands for itself."""


@dataclass(frozen=True, kw_only=True)
class Node:
    key: str
    path: str
    name: str
    parent_key: str
    primary_type: str
    mixin_types: tuple[str, ...]
    etag: str
    properties: Properties
    cache: CacheStatus
    """`stale` means that the source is down and the node is past its TTL."""
    omitted_properties: tuple[str, ...]
    """Large properties that were left out, which happens only with `whole=False`."""
    placeholder: bool
    """In a listing, a mount whose source is down. It has no properties."""
    leaf: bool
    """True if it is known to have no children, so a walk need not list it."""


class TargetFields(TypedDict, total=False):
    path: str
    key: str


def target_fields(target: Target) -> TargetFields:
    """The `target` of a request, to be unpacked into it."""
    if isinstance(target, Reference | WeakReference):
        return {"key": target}
    if isinstance(target, str | Path):
        return {"path": str(target)}
    if isinstance(getattr(target, "key", None), str):
        return {"key": target.key}
    raise InvalidError("Name a node by its path as a string, or by Key(...).")


def cache_status(status: int) -> CacheStatus:
    if status == node_pb2.CACHE_STATUS_HIT:
        return "hit"
    return "stale" if status == node_pb2.CACHE_STATUS_STALE else "miss"


def node_from_wire(node: node_pb2.Node, cache: int) -> Node:
    return Node(
        key=node.key,
        path=node.path,
        name=node.name,
        parent_key=node.parent_key,
        primary_type=node.primary_type,
        mixin_types=tuple(node.mixin_types),
        etag=node.etag,
        properties=properties_from_wire(node.properties),
        cache=cache_status(cache),
        omitted_properties=tuple(node.omitted_properties),
        placeholder=node.placeholder,
        leaf=node.leaf,
    )
