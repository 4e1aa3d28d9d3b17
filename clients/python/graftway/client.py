"""The client, and the one place that names its services."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Self

from graftway.backups import Backups
from graftway.channel import Tls, check_address, open_channel
from graftway.connection import Connection
from graftway.federation import Federation
from graftway.indexes import Indexes
from graftway.locks import Locks
from graftway.node_types import Types
from graftway.nodes import Target
from graftway.query import QUERY, QueryResult
from graftway.references import Referrer, Strength, list_referrers
from graftway.schemas import Schemas
from graftway.sequencers import Sequencers
from graftway.transfer import Transfer
from graftway.v1.query_service_pb2 import QueryRequest
from graftway.value_codec import properties_to_wire
from graftway.values import PropertiesInput
from graftway.versions import Versions
from graftway.workspaces import Workspaces
from graftway.writer import Writer


class Client(Writer, Transfer):
    """A gateway's tree, with each further service as a field. Make one with `connect`; threads can share it."""

    def __init__(self, connection: Connection, *, owns_connection: bool = True) -> None:
        super().__init__(connection)
        self._owns_connection = owns_connection
        self.federation = Federation(connection)
        self.types = Types(connection)
        self.schemas = Schemas(connection)
        self.indexes = Indexes(connection)
        self.locks = Locks(connection)
        self.workspaces = Workspaces(connection)
        self.versions = Versions(connection)
        self.sequencers = Sequencers(connection)
        self.backups = Backups(connection)

    def query(
        self,
        statement: str,
        variables: PropertiesInput | None = None,
        *,
        allow_partial: bool = False,
        unoptimised: bool = False,
        timeout: float | None = None,
    ) -> QueryResult:
        """Runs JCR-SQL2. `variables` gives the value of each `$name`."""
        request = self._query_request(statement, variables)
        request.allow_partial = allow_partial
        request.unoptimised = unoptimised
        return QueryResult(self._connection.stream_with_retry(QUERY, request, timeout))

    def explain(
        self, statement: str, variables: PropertiesInput | None = None, *, timeout: float | None = None
    ) -> str:
        """A query's plan, with what each source would be asked."""
        request = self._query_request(statement, variables)
        request.explain = True
        with self._connection.stream_with_retry(QUERY, request, timeout) as replies:
            return "".join(reply.plan for reply in replies)

    def referrers(
        self,
        target: Target,
        *,
        strength: Strength | None = None,
        page_size: int = 0,
        timeout: float | None = None,
    ) -> Iterator[Referrer]:
        """The nodes of the own tree that refer to a node, the strong ones first. Pages come as the loop goes."""
        return list_referrers(self._connection, target, strength, page_size, timeout)

    def in_workspace(self, workspace: str) -> "Client":
        """The same gateway and connection, in another workspace. Closing that client leaves the connection open."""
        return Client(replace(self._connection, workspace=workspace), owns_connection=False)

    def close(self) -> None:
        """Ends watches and held locks, and cancels calls in progress, also those of clients made by `in_workspace`."""
        if self._owns_connection:
            self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _query_request(self, statement: str, variables: PropertiesInput | None) -> QueryRequest:
        values = properties_to_wire(variables or {})
        return QueryRequest(statement=statement, variables=values, workspace=self._connection.workspace)


def connect(
    address: str = "127.0.0.1:50051",
    *,
    workspace: str = "",
    token: str | Callable[[], str] | None = None,
    tls: Tls | bool = False,
    timeout: float | None = None,
    connect_timeout: float = 5,
    retries: int = 3,
    max_reply_size: int = 256 * 2**20,
) -> Client:
    """Nothing is dialled before the first call, and a lost connection is made again. Times are in seconds."""
    target = check_address(address)
    channel = open_channel(target, Tls() if tls is True else tls or None, connect_timeout, max_reply_size)
    return Client(
        Connection(
            address=target,
            workspace=workspace,
            timeout=timeout,
            retries=retries,
            token=token,
            channel=channel,
        )
    )
