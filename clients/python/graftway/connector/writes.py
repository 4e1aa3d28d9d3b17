"""What `write` is given. Each operation sees the source as those before it left it.

Raise NotFoundError for a missing document or parent, AlreadyExistsError for a taken name, ConflictError for another
version, RefusedError for what the source cannot do, and ExhaustedError when it is full.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import IO, TypeAlias

from graftway.errors import InvalidError
from graftway.path import Path, Segment
from graftway.v1 import connector_service_pb2 as wire
from graftway.value_codec import properties_from_wire
from graftway.values import Binary, Properties


@dataclass(frozen=True, kw_only=True)
class Upload(Binary):
    """New bytes that were streamed. They have all arrived, in a temporary file that lasts until `write` returns."""

    file: IO[bytes] = field(repr=False)


@dataclass(frozen=True)
class Create:
    path: Path
    properties: Properties
    type: str = ""
    mixins: tuple[str, ...] = ()
    sibling: bool = False
    """If the name is taken, add a last same-name sibling, where the source has them."""
    id: str = ""


@dataclass(frozen=True)
class _OnDocument:
    path: Path
    version: str | None
    """Apply only if the document still has this version."""


@dataclass(frozen=True)
class Patch(_OnDocument):
    """Leaves alone everything that it does not name. `mixins` is the whole new list."""

    set: Properties
    unset: tuple[str, ...] = ()
    type: str = ""
    mixins: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Move(_OnDocument):
    """Takes the subtree along and replaces nothing."""

    to: Path
    sibling: bool = False


@dataclass(frozen=True)
class Reorder(_OnDocument):
    before: Segment | None
    """The sibling to stand before; without it, last."""


class Remove(_OnDocument):
    """Takes the subtree along."""


WriteOperation: TypeAlias = Create | Patch | Move | Reorder | Remove


def operation_from_wire(operation: wire.SourceOperation, uploads: Mapping[str, Upload]) -> WriteOperation:
    path = Path.parse(operation.path)
    version = operation.version if operation.HasField("version") else None

    match operation.WhichOneof("kind"):
        case "create":
            create = operation.create
            properties = {**properties_from_wire(create.properties), **uploads}
            return Create(path, properties, create.type, tuple(create.mixins), create.sibling, create.id)
        case "patch":
            patch = operation.patch
            mixins = tuple(patch.mixins.names) if patch.HasField("mixins") else None
            properties = {**properties_from_wire(patch.set), **uploads}
            return Patch(path, version, properties, tuple(patch.unset), patch.type, mixins)
        case "move":
            return Move(path, version, Path.parse(operation.move.to), operation.move.sibling)
        case "reorder":
            before = operation.reorder.before
            return Reorder(path, version, Segment.parse(before) if before else None)
        case "remove":
            return Remove(path, version)
    raise InvalidError(f"The operation on {path} is of no known kind.")
