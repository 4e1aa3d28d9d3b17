"""The declared indexes of the own tree. They cover every workspace."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from graftway.connection import Connection, Method
from graftway.errors import NotFoundError
from graftway.polling import Polling
from graftway.v1 import index_service_pb2 as wire

_CREATE = Method("IndexService/CreateIndex", wire.CreateIndexResponse)
_LIST = Method("IndexService/ListIndexes", wire.ListIndexesResponse)
_DELETE = Method("IndexService/DeleteIndex", wire.DeleteIndexResponse)


@dataclass(frozen=True)
class Index:
    property: str
    """As a query writes it: `total`, `address.city`, `[unit price]`."""
    state: Literal["building", "ready"]
    nodes_read: int
    """By its build so far. 0 once it is ready."""


class Indexes:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def create(
        self,
        property: str,
        *,
        wait: bool = False,
        on_progress: Callable[[Index], object] | None = None,
        timeout: float | None = None,
    ) -> Index:
        """Does nothing if it exists. `wait` returns once queries use it; giving up leaves it building."""
        polling = Polling(self._connection, timeout)
        request = wire.CreateIndexRequest(property=property)
        index = _index(self._connection.call_with_retry(_CREATE, request, timeout).index)

        while wait and index.state == "building":
            if on_progress:
                on_progress(index)
            polling.pause(f"The index on {index.property} is still building")
            index = self._current(index.property, polling.time_left)
        return index

    def list(self, *, timeout: float | None = None) -> list[Index]:
        reply = self._connection.call_with_retry(_LIST, wire.ListIndexesRequest(), timeout)
        return [_index(each) for each in reply.indexes]

    def delete(self, property: str, *, timeout: float | None = None) -> None:
        self._connection.call(_DELETE, wire.DeleteIndexRequest(property=property), timeout)

    def _current(self, property: str, timeout: float | None) -> Index:
        for index in self.list(timeout=timeout):
            if index.property == property:
                return index
        raise NotFoundError(f"The index on {property} was deleted during its build.")


def _index(index: wire.Index) -> Index:
    is_ready = index.state == wire.INDEX_STATE_READY
    return Index(index.property, "ready" if is_ready else "building", index.nodes_read)
