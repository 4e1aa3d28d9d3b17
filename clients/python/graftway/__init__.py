"""A client for Graftway gateways. To write a connector, see `graftway.connector`."""

from graftway.channel import Tls
from graftway.client import Client, connect
from graftway.download import Download
from graftway.errors import (
    AlreadyExistsError,
    CancelledError,
    ConflictError,
    DeadlineError,
    ExhaustedError,
    ForbiddenError,
    GraftwayError,
    InvalidError,
    NotFoundError,
    RefusedError,
    UnauthenticatedError,
    UnavailableError,
)
from graftway.nodes import Key, Node, Target
from graftway.operations import Copy, Create, Move, Operation, Remove, Reorder, Update, Written
from graftway.path import Path, Segment
from graftway.query import QueryResult
from graftway.reader import Page
from graftway.values import (
    Binary,
    Name,
    Properties,
    PropertiesInput,
    Reference,
    Tagged,
    Uri,
    Value,
    ValueInput,
    WeakReference,
)
from graftway.watch import Event, Watch

__all__ = [
    "AlreadyExistsError",
    "Binary",
    "CancelledError",
    "Client",
    "ConflictError",
    "Copy",
    "Create",
    "DeadlineError",
    "Download",
    "Event",
    "ExhaustedError",
    "ForbiddenError",
    "GraftwayError",
    "InvalidError",
    "Key",
    "Move",
    "Name",
    "Node",
    "NotFoundError",
    "Operation",
    "Page",
    "Path",
    "Properties",
    "PropertiesInput",
    "QueryResult",
    "Reference",
    "RefusedError",
    "Remove",
    "Reorder",
    "Segment",
    "Tagged",
    "Target",
    "Tls",
    "UnauthenticatedError",
    "UnavailableError",
    "Update",
    "Uri",
    "Value",
    "ValueInput",
    "Watch",
    "WeakReference",
    "Written",
    "connect",
]
