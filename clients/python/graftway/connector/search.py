"""What `search` is asked. A filter has the meaning that it has in a query: only true is a match."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

from graftway.connector.contract import Document, Scope
from graftway.errors import InvalidError
from graftway.path import Path
from graftway.v1 import connector_service_pb2 as wire
from graftway.value_codec import value_from_wire
from graftway.values import Value

Field: TypeAlias = tuple[str, ...]
"""A property, or a field inside it: `("address", "city")`. The empty tuple is the document's name."""


@dataclass(frozen=True)
class AllOf:
    filters: "tuple[Filter, ...]"


@dataclass(frozen=True)
class AnyOf:
    filters: "tuple[Filter, ...]"


@dataclass(frozen=True)
class Not:
    filter: "Filter"


@dataclass(frozen=True)
class Compare:
    field: Field
    operator: str
    """One of `=`, `<>`, `<`, `<=`, `>` and `>=`."""
    value: Value


@dataclass(frozen=True)
class Among:
    field: Field
    values: tuple[Value, ...]


@dataclass(frozen=True)
class Like:
    field: Field
    pattern: str


@dataclass(frozen=True)
class Exists:
    field: Field


@dataclass(frozen=True)
class OfType:
    """The primary type or a mixin is one of these. Subtypes are already listed."""

    types: tuple[str, ...]


@dataclass(frozen=True)
class Text:
    """A CONTAINS expression. Without a field it covers the name and every property."""

    field: Field | None
    expression: str


Filter: TypeAlias = AllOf | AnyOf | Not | Compare | Among | Like | Exists | OfType | Text


@dataclass(frozen=True)
class Order:
    field: Field
    descending: bool
    nulls_first: bool


@dataclass(frozen=True)
class SearchRequest:
    scope: Scope
    """Matches lie below its path, never at it."""
    filter: Filter | None = None
    columns: tuple[str, ...] | None = None
    """The top-level properties that are needed. None means all."""
    order: tuple[Order, ...] = ()
    limit: int | None = None
    """Apply it only to a result that is exact and, if an order was asked for, ordered."""


@dataclass(frozen=True)
class Match:
    path: Path
    document: Document
    score: float | None = None


@dataclass(frozen=True)
class SearchResult:
    matches: Iterable[Match]
    """Make it a generator: the gateway may want the plan alone."""
    exact: bool = False
    """Every match meets the filter, so it is no mere superset."""
    ordered: bool = False
    description: str = ""
    """What the source is asked, in its own language, for `--explain`."""


def scope_from_wire(scope: wire.Scope) -> Scope:
    return Scope(Path.parse(scope.path), scope.depth if scope.HasField("depth") else None)


def search_from_wire(request: wire.SearchRequest) -> SearchRequest:
    return SearchRequest(
        scope_from_wire(request.scope),
        _filter_from_wire(request.filter) if request.HasField("filter") else None,
        tuple(request.columns.names) if request.HasField("columns") else None,
        tuple(Order(tuple(key.field.names), key.descending, key.nulls_first) for key in request.order),
        request.limit if request.HasField("limit") else None,
    )


def _filter_from_wire(filter: wire.Filter) -> Filter:
    field = tuple(filter.field.names)
    match filter.WhichOneof("kind"):
        case "all_of":
            return AllOf(tuple(map(_filter_from_wire, filter.all_of.filters)))
        case "any_of":
            return AnyOf(tuple(map(_filter_from_wire, filter.any_of.filters)))
        case "negated":
            return Not(_filter_from_wire(filter.negated))
        case "compare":
            return Compare(field, filter.compare.operator, value_from_wire(filter.compare.value))
        case "among":
            return Among(field, tuple(map(value_from_wire, filter.among.values)))
        case "like":
            return Like(field, filter.like)
        case "exists":
            return Exists(field)
        case "types":
            return OfType(tuple(filter.types.names))
        case "text":
            return Text(field if filter.HasField("field") else None, filter.text)
    raise InvalidError("A filter is of no known kind.")
