"""A client for Graftway gateways. To write a connector, see `graftway.connector`."""

from graftway.backup_manifest import Backup
from graftway.backups import RestoredBackup
from graftway.byte_stream import ByteStream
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
from graftway.federation import Projection, Source, Sources
from graftway.indexes import Index
from graftway.locks import AcquiredLock, HeldLock, Lock
from graftway.node_types import NodeType, Registered
from graftway.nodes import Key, Node, Target
from graftway.operations import Copy, Create, Move, Operation, Remove, Reorder, Update, Written
from graftway.path import Path, Segment
from graftway.query import QueryResult
from graftway.reader import Page
from graftway.references import Referrer
from graftway.schemas import SchemaBinding
from graftway.sequencers import SequencedFile, SequencerRule
from graftway.transfer import Imported
from graftway.upload import Content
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
from graftway.versions import RestoredVersion, Version
from graftway.watch import Event, Watch
from graftway.workspaces import ChangeCounts, Cloned, MergeConflict, MergeResult, Workspace

__all__ = [
    "AcquiredLock",
    "AlreadyExistsError",
    "Backup",
    "Binary",
    "ByteStream",
    "CancelledError",
    "ChangeCounts",
    "Client",
    "Cloned",
    "ConflictError",
    "Content",
    "Copy",
    "Create",
    "DeadlineError",
    "Download",
    "Event",
    "ExhaustedError",
    "ForbiddenError",
    "GraftwayError",
    "HeldLock",
    "Imported",
    "Index",
    "InvalidError",
    "Key",
    "Lock",
    "MergeConflict",
    "MergeResult",
    "Move",
    "Name",
    "Node",
    "NodeType",
    "NotFoundError",
    "Operation",
    "Page",
    "Path",
    "Projection",
    "Properties",
    "PropertiesInput",
    "QueryResult",
    "Reference",
    "Referrer",
    "RefusedError",
    "Registered",
    "Remove",
    "Reorder",
    "RestoredBackup",
    "RestoredVersion",
    "SchemaBinding",
    "Segment",
    "SequencedFile",
    "SequencerRule",
    "Source",
    "Sources",
    "Tagged",
    "Target",
    "Tls",
    "UnauthenticatedError",
    "UnavailableError",
    "Update",
    "Uri",
    "Value",
    "ValueInput",
    "Version",
    "Watch",
    "WeakReference",
    "Workspace",
    "Written",
    "connect",
]
