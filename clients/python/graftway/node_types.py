"""Node types and namespaces, which all workspaces share."""

from collections.abc import Sequence
from dataclasses import dataclass

from graftway.arguments import check_names
from graftway.connection import Connection, Method
from graftway.text_file import LocalPath, file_name_of, text_of
from graftway.v1 import type_service_pb2 as wire

_REGISTER = Method("TypeService/RegisterTypes", wire.RegisterTypesResponse)
_UNREGISTER = Method("TypeService/UnregisterTypes", wire.UnregisterTypesResponse)
_LIST = Method("TypeService/ListTypes", wire.ListTypesResponse)
_NAMESPACES = Method("TypeService/ListNamespaces", wire.ListNamespacesResponse)
_REGISTER_NAMESPACE = Method("TypeService/RegisterNamespace", wire.RegisterNamespaceResponse)
_UNREGISTER_NAMESPACE = Method("TypeService/UnregisterNamespace", wire.UnregisterNamespaceResponse)


@dataclass(frozen=True, kw_only=True)
class NodeType:
    name: str
    supertypes: tuple[str, ...]
    mixin: bool
    abstract: bool
    built_in: bool


@dataclass(frozen=True)
class Registered:
    """The names of a CND text's types, by what became of them."""

    added: tuple[str, ...]
    changed: tuple[str, ...]
    unchanged: tuple[str, ...]


class Types:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def register(
        self, cnd: str | LocalPath, *, file_name: str = "", timeout: float | None = None
    ) -> Registered:
        """Adds or replaces the types of a CND text or file, all or none. `file_name` is for errors."""
        request = wire.RegisterTypesRequest(cnd=text_of(cnd), file_name=file_name or file_name_of(cnd))
        reply = self._connection.call(_REGISTER, request, timeout)
        return Registered(tuple(reply.added), tuple(reply.changed), tuple(reply.unchanged))

    def unregister(self, names: Sequence[str], *, timeout: float | None = None) -> None:
        """All or none. A type that is in use is refused."""
        request = wire.UnregisterTypesRequest(names=check_names(names, "names"))
        self._connection.call(_UNREGISTER, request, timeout)

    def list(self, *, built_in: bool = False, timeout: float | None = None) -> list[NodeType]:
        """The registered types, and with `built_in` the built-in ones too."""
        request = wire.ListTypesRequest(include_built_in=built_in)
        return [_node_type(each) for each in self._connection.call_with_retry(_LIST, request, timeout).types]

    def cnd(self, names: Sequence[str] = (), *, timeout: float | None = None) -> str:
        """These types, or all registered ones, as a text that `register` takes."""
        request = wire.ListTypesRequest(names=check_names(names, "names"))
        return self._connection.call_with_retry(_LIST, request, timeout).cnd

    def namespaces(self, *, timeout: float | None = None) -> dict[str, str]:
        """The URI of each prefix."""
        reply = self._connection.call_with_retry(_NAMESPACES, wire.ListNamespacesRequest(), timeout)
        return {namespace.prefix: namespace.uri for namespace in reply.namespaces}

    def register_namespace(self, prefix: str, uri: str, *, timeout: float | None = None) -> None:
        request = wire.RegisterNamespaceRequest(prefix=prefix, uri=uri)
        self._connection.call_with_retry(_REGISTER_NAMESPACE, request, timeout)

    def unregister_namespace(self, prefix: str, *, timeout: float | None = None) -> None:
        self._connection.call(_UNREGISTER_NAMESPACE, wire.UnregisterNamespaceRequest(prefix=prefix), timeout)


def _node_type(node_type: wire.NodeType) -> NodeType:
    return NodeType(
        name=node_type.name,
        supertypes=tuple(node_type.supertypes),
        mixin=node_type.mixin,
        abstract=node_type.abstract,
        built_in=node_type.built_in,
    )
