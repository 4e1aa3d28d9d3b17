"""What a connector implements."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Literal, Protocol

from graftway.connector.writes import WriteOperation
from graftway.path import Path
from graftway.values import PropertiesInput

if TYPE_CHECKING:
    from graftway.connector.search import SearchRequest, SearchResult


@dataclass(frozen=True)
class Document:
    properties: PropertiesInput = field(default_factory=dict)
    _: KW_ONLY
    type: str = "nt:unstructured"
    mixins: Sequence[str] = ()
    id: str = ""
    """Stays the same when the document moves. It needs `locate`."""
    parent_id: str = ""
    version: str = ""
    """Changes whenever the document does. Without it, the etag is a hash of the content."""
    ttl: float | None = None
    """How long to cache this document, in seconds, in place of the source's TTL."""
    queryable: bool = True
    leaf: bool = False
    """True promises that this document can never have children, so a walk need not list it."""


@dataclass(frozen=True)
class Child:
    """A child with its whole document, which saves the gateway a `get`."""

    name: str
    document: Document
    index: int = 1


@dataclass(frozen=True)
class Page:
    children: Sequence[Child | str]
    next: str = ""
    """Empty on the last page."""


@dataclass(frozen=True)
class Scope:
    """A document and its descendants down to `depth` levels. None is unlimited."""

    path: Path
    depth: int | None = None


@dataclass(frozen=True)
class Change:
    """A `reset` says that anything at or below the path may have changed."""

    type: Literal["created", "updated", "removed", "moved", "reset"]
    path: Path
    from_path: Path | None = None


@dataclass(frozen=True)
class WriteResult:
    """The gateway looks up whatever is left out."""

    path: Path | None = None
    document: Document | None = None


class Listener(Protocol):
    """Any thread may call it."""

    def change(self, change: Change) -> None: ...

    def fail(self, error: Exception) -> None:
        """The watch has ended and changes may be missed. The gateway starts another after a pause."""


class Connector(ABC):
    """An open source. Two methods are required; overriding another is having that capability.

    The source's options arrive as the keyword arguments of `__init__`. Methods are called from several threads
    at once. Absent is None. A GraftwayError keeps its kind, and any other exception means that the source is
    unavailable. The gateway adds caching, deadlines, retries and access checks, so a connector has none of them.

    A connector that serves files declares the argument `hidden_paths`. It gets the absolute paths of the gateway's
    store and secret files, and must treat them, and all below them, as absent.
    """

    watches_on_demand = False
    """Set it if watching costs per folder: the gateway then watches only the scopes in use, not the root."""

    @abstractmethod
    def get(self, path: Path) -> Document | None:
        """One document. The gateway also gets the root to learn whether the source is up."""

    @abstractmethod
    def list(self, path: Path, limit: int, token: str) -> Page | Sequence[Child | str] | None:
        """A page of children in a stable order, or all of them. `token` has been through a client: check it."""

    def locate(self, id: str) -> Path | None:
        """The current path of a document's `id`."""
        raise NotImplementedError

    def real_path(self, path: Path) -> Path:
        """The path with every link followed. The part that exists is resolved, and the rest is appended."""
        raise NotImplementedError

    def get_many(self, paths: Sequence[Path]) -> Sequence[Document | None]:
        """Several documents in one round trip, in the order asked."""
        raise NotImplementedError

    def read(
        self, path: Path, property: str, offset: int, length: int | None
    ) -> bytes | Iterable[bytes] | None:
        """The bytes of a Binary that has no `data`, all from one version."""
        raise NotImplementedError

    def write(self, operations: Sequence[WriteOperation]) -> Sequence[WriteResult] | None:
        """Applies operations in order, durably, and stops at the first that fails."""
        raise NotImplementedError

    def is_atomic(self, operations: Sequence[WriteOperation]) -> bool:
        """Whether `write` would apply this batch all or nothing. Without it, only a single operation is."""
        raise NotImplementedError

    def holds(self, path: Path, properties: Sequence[str]) -> Sequence[str]:
        """Which of these properties the document can store. The gateway keeps the others beside the node."""
        raise NotImplementedError

    def watch(self, scope: Scope, listener: Listener, stopped: threading.Event) -> None:
        """Returns once no later change can be missed, and reports changes until `stopped` is set."""
        raise NotImplementedError

    def search(self, request: "SearchRequest") -> "SearchResult | None":
        """A superset of the matches in a scope, or None to let the gateway walk it."""
        raise NotImplementedError

    def close(self) -> None:  # noqa: B027 (it is optional)
        """Called once, when the plugin ends."""
