"""The half of the client that changes nothing."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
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
_WALK = Method("NodeService/Walk", wire.WalkResponse)

_BATCH_SIZE = 100
# Large enough that round trips do not count.
_LIST_PAGE_SIZE = 1000


class GetOptions(TypedDict, total=False):
    max_age: float | None
    """Accept nothing cached longer ago, in seconds. 0 goes to the source."""
    whole: bool
    """False accepts a node of over 4 MiB without its largest properties."""
    timeout: float | None


class ReadOptions(TypedDict, total=False):
    property: str
    """Default: `jcr:data`."""
    max_age: float | None
    """Accept a small file that was cached no longer ago, in seconds. Default: ask the source."""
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
        request = self._list_request(target, page_size, page_token, options)
        reply = self._connection.call_with_retry(_LIST, request, options.get("timeout"))
        return Page([*self._children(reply, options)], reply.next_page_token, cache_status(reply.cache))

    def list(
        self, target: Target, *, page_size: int = 0, page_token: str = "", **options: Unpack[GetOptions]
    ) -> Iterator[Node]:
        """Every child. The next page is fetched while the loop is in this one."""
        timeout = options.get("timeout")
        request = self._list_request(target, page_size or _LIST_PAGE_SIZE, page_token, options)
        reply = self._connection.call_with_retry(_LIST, request, timeout)

        while reply.next_page_token:
            request.page_token = reply.next_page_token
            with self._connection.call_ahead(_LIST, request, timeout) as next_reply:
                yield from self._children(reply, options)
                reply = next_reply()
        yield from self._children(reply, options)

    def walk(
        self,
        target: Target,
        *,
        depth: int | None = None,
        properties: Sequence[str] | None = None,
        batch_size: int = 0,
        on_unreadable: Callable[[str, GraftwayError], object] | None = None,
        **options: Unpack[GetOptions],
    ) -> Iterator[Node]:
        """The nodes below a node, each before its children, down to `depth` levels.

        It reads the sources themselves unless given a `max_age`. With `properties`, nodes have only those; with
        none at all, their `etag` is empty too. `on_unreadable` is told of each node below the top whose children
        cannot be read, and the walk goes on. Without it, the walk raises there.
        """
        if isinstance(properties, str):
            raise InvalidError("properties must be a list, not one string.")

        request = wire.WalkRequest(
            **target_fields(target),
            workspace=self._connection.workspace,
            depth=None if depth is None else check_count(depth, "depth", MAX_UINT32),
            properties=None if properties is None else wire.PropertyNames(names=properties),
            batch_size=check_count(batch_size, "batch_size", MAX_INT32),
            max_age=_max_age(options),
            allow_partial=on_unreadable is not None,
        )
        refetching: GetOptions = {**options, "max_age": options.get("max_age") or 0}

        with self._connection.stream_with_retry(_WALK, request, options.get("timeout")) as replies:
            for reply in replies:
                for node in self._children(reply, refetching):
                    yield node if properties is None else _with_only(node, properties)
                if on_unreadable and reply.HasField("unreadable"):
                    on_unreadable(reply.unreadable.path, error_from_wire(reply.unreadable.error))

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
            max_age=check_seconds(options.get("max_age"), "max_age"),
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

    def _list_request(
        self, target: Target, page_size: int, page_token: str, options: GetOptions
    ) -> wire.ListChildrenRequest:
        return wire.ListChildrenRequest(
            **target_fields(target),
            workspace=self._connection.workspace,
            page_size=check_count(page_size, "page_size", MAX_INT32),
            page_token=page_token,
            max_age=_max_age(options),
        )

    def _children(
        self, reply: wire.ListChildrenResponse | wire.WalkResponse, options: GetOptions
    ) -> Iterator[Node]:
        """A child that vanishes while it is completed is skipped, as if the page had been read later."""
        for message in reply.nodes:
            node = node_from_wire(message, reply.cache)
            child = self.find(node.path, **options) if _is_partial(node, options) else node
            if child:
                yield child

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


def _with_only(node: Node, names: Sequence[str]) -> Node:
    """A node that had to be fetched by itself has every property."""
    if all(name in names for name in node.properties):
        return node
    return replace(node, properties={name: value for name, value in node.properties.items() if name in names})


def _max_age(options: GetOptions) -> Duration | None:
    refuse_unknown(options, GetOptions.__optional_keys__)
    return check_seconds(options.get("max_age"), "max_age")
