"""JCR-SQL2 queries."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Self

from graftway.connection import Method, Stream
from graftway.v1.query_service_pb2 import QueryResponse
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

    def __init__(self, replies: Stream[QueryResponse]) -> None:
        first = replies.peek() or QueryResponse()
        self.columns = [Column(column.name, column.wildcard) for column in first.columns]
        self.warnings = list(first.warnings)
        self.unreadable: list[Unreadable] = []
        """Known once the last row has been read."""

        self._stream = replies
        self._rows = _rows_of(replies, self.columns, self.unreadable)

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


def _rows_of(
    replies: Stream[QueryResponse], columns: list[Column], unreadable: list[Unreadable]
) -> Generator[Properties, None, None]:
    """Not a method: without a cycle through `self`, a result that is dropped cancels its query at once."""
    order = [column.name for column in columns if not column.is_wildcard]
    for reply in replies:
        unreadable.extend(Unreadable(gap.source, gap.path, gap.message) for gap in reply.unreadable)
        for row in reply.rows:
            yield {**dict.fromkeys(order), **properties_from_wire(row.values)}
