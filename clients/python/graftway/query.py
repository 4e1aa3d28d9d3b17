"""JCR-SQL2 queries."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Self

from graftway.connection import Connection, Method
from graftway.v1.query_service_pb2 import QueryRequest, QueryResponse
from graftway.value_codec import properties_from_wire
from graftway.values import Properties

QUERY = Method("QueryService/Query", QueryResponse)


@dataclass(frozen=True)
class Column:
    name: str
    is_wildcard: bool


@dataclass(frozen=True)
class Unreadable:
    """A part of the tree whose rows are missing from a partial result."""

    source: str
    path: str
    message: str


class QueryResult:
    """The rows of a query, as dictionaries, to loop over once. Leaving its `with` cancels the query."""

    def __init__(self, connection: Connection, request: QueryRequest, timeout: float | None) -> None:
        self._stream = connection.stream(QUERY, request, timeout)
        # Waiting for the first message makes a faulty query fail where it was written.
        first = next(self._stream, QueryResponse())

        self.columns = [Column(column.name, column.wildcard) for column in first.columns]
        self.warnings = list(first.warnings)
        self.unreadable: list[Unreadable] = []
        """Known once the last row has been read."""
        self._rows = self._read(first)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Properties:
        return next(self._rows)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._rows.close()
        self._stream.cancel()

    def _read(self, reply: QueryResponse | None) -> Generator[Properties, None, None]:
        order = [column.name for column in self.columns if not column.is_wildcard]
        while reply is not None:
            self.unreadable.extend(Unreadable(gap.source, gap.path, gap.message) for gap in reply.unreadable)
            for row in reply.rows:
                yield {**dict.fromkeys(order), **properties_from_wire(row.values)}
            reply = next(self._stream, None)
