"""The half of the client that changes nothing."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypedDict, Unpack

from google.protobuf.duration_pb2 import Duration

from graftway.arguments import MAX_INT32, MAX_UINT32, check_count, check_seconds, refuse_unknown
from graftway.connection import Connection, Method
from graftway.download import Download
from graftway.errors import CancelledError, GraftwayError, InvalidError, NotFoundError
from graftway.nodes import CacheStatus, Node, Target, cache_status, node_from_wire, target_fields
from graftway.status import error_from_wire
from graftway.v1 import node_service_pb2 as wire
from graftway.watch import ChangeKind, OnDisconnect, Watch

_GET = Method("NodeService/GetNode", wire.GetNodeResponse)
_BATCH_GET = Method("NodeService/BatchGetNodes", wire.BatchGetNodesResponse)
_LIST = Method("NodeService/ListChildren", wire.ListChildrenResponse)

_BATCH_SIZE = 100


class GetOptions(TypedDict, total=False):
    max_age: float | None
    """Accept nothing cached longer ago, in seconds. 0 goes to the source."""
    whole: bool
    """False accepts a node of over 4 MiB without its largest properties."""
    timeout: float | None


class ReadOptions(TypedDict, total=False):
    property: str
    """Default: `jcr:data`."""
    offset: int
    length: int | None
    timeout: float | None


@dataclass(frozen=True)
class Page:
    nodes: list[Node]
    next_page_token: str
    """Empty on the last page."""
    cache: CacheStatus


class Reader:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def get(self, target: Target, **options: Unpack[GetOptions]) -> Node:
        request = wire.GetNodeRequest(
            **target_fields(target),
            workspace=self._connection.workspace,
            max_age=_max_age(options),
            whole=options.get("whole", True),
        )
        reply = self._connection.call_with_retry(_GET, request, options.get("timeout"))
        return node_from_wire(reply.node, reply.cache)

    def find(self, target: Target, **options: Unpack[GetOptions]) -> Node | None:
        """As `get`, but None if there is no such node. A missing workspace is still an error."""
        try:
            return self.get(target, **options)
        except NotFoundError as error:
            if error.reason == "NO_SUCH_WORKSPACE":
                raise
            return None

    def get_many(
        self, targets: Iterable[Target], **options: Unpack[GetOptions]
    ) -> list[Node | GraftwayError]:
        """A node or an error for each target, in the same order."""
        if isinstance(targets, str):
            raise InvalidError("targets must be a list, not one string.")

        refs = [wire.NodeRef(**target_fields(target)) for target in targets]
        found: list[Node | GraftwayError] = []

        for start in range(0, len(refs), _BATCH_SIZE):
            request = wire.BatchGetNodesRequest(
                nodes=refs[start : start + _BATCH_SIZE],
                workspace=self._connection.workspace,
                max_age=_max_age(options),
            )
            reply = self._connection.call_with_retry(_BATCH_GET, request, options.get("timeout"))
            found.extend(self._item(result, options) for result in reply.results)
        return found

    def page(
        self, target: Target, *, page_size: int = 0, page_token: str = "", **options: Unpack[GetOptions]
    ) -> Page:
        """One page of children."""
        request = wire.ListChildrenRequest(
            **target_fields(target),
            workspace=self._connection.workspace,
            page_size=check_count(page_size, "page_size", MAX_INT32),
            page_token=page_token,
            max_age=_max_age(options),
        )
        reply = self._connection.call_with_retry(_LIST, request, options.get("timeout"))

        listed = (node_from_wire(node, reply.cache) for node in reply.nodes)
        # A child that vanishes while it is completed is skipped, as if the page had been read later.
        whole = (self.find(node.path, **options) if _is_partial(node, options) else node for node in listed)
        return Page([node for node in whole if node], reply.next_page_token, cache_status(reply.cache))

    def list(
        self, target: Target, *, page_size: int = 0, page_token: str = "", **options: Unpack[GetOptions]
    ) -> Iterator[Node]:
        """Every child. Pages are fetched as the loop reaches them."""
        while True:
            page = self.page(target, page_size=page_size, page_token=page_token, **options)
            yield from page.nodes

            page_token = page.next_page_token
            if not page_token:
                return

    def read(self, target: Target, **options: Unpack[ReadOptions]) -> Download:
        """A binary file object on a file's bytes, or on any binary or string property. Use it in a `with`."""
        refuse_unknown(options, ReadOptions.__optional_keys__)
        length = options.get("length")
        request = wire.ReadBinaryRequest(
            **target_fields(target),
            workspace=self._connection.workspace,
            property=options.get("property", ""),
            offset=check_count(options.get("offset", 0), "offset"),
            length=None if length is None else check_count(length, "length"),
        )
        return Download(self._connection, request, options.get("timeout"))

    def read_bytes(self, target: Target, **options: Unpack[ReadOptions]) -> bytes:
        """The same bytes, all in memory."""
        with self.read(target, **options) as download:
            return download.read()

    def watch(
        self,
        target: Target,
        *,
        depth: int | None = None,
        kinds: Sequence[ChangeKind] = (),
        resume_token: str = "",
        on_disconnect: OnDisconnect | None = None,
    ) -> Watch:
        """Changes at and below a node, from the `ready` event on. It reconnects and resumes by itself."""
        request = wire.WatchRequest(
            **target_fields(target),
            workspace=self._connection.workspace,
            depth=None if depth is None else check_count(depth, "depth", MAX_UINT32),
            resume_token=resume_token,
        )
        return Watch(self._connection, request, kinds, on_disconnect)

    def _item(self, result: wire.NodeResult, options: GetOptions) -> Node | GraftwayError:
        if result.HasField("error"):
            return error_from_wire(result.error)

        node = node_from_wire(result.node, result.cache)
        try:
            return self.get(node.path, **options) if _is_partial(node, options) else node
        except CancelledError:
            raise
        except GraftwayError as error:
            return error


def _is_partial(node: Node, options: GetOptions) -> bool:
    return options.get("whole", True) and bool(node.omitted_properties)


def _max_age(options: GetOptions) -> Duration | None:
    refuse_unknown(options, GetOptions.__optional_keys__)
    return check_seconds(options.get("max_age"), "max_age")
