"""The steps of a commit. Each sees the tree as the steps before it left it."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TypeAlias

from graftway.arguments import check_names
from graftway.errors import InvalidError
from graftway.nodes import Target, target_fields
from graftway.path import Path
from graftway.v1 import operation_pb2 as wire
from graftway.v1.value_pb2 import ValueList
from graftway.value_codec import properties_to_wire
from graftway.values import PropertiesInput, ValueInput

Lists: TypeAlias = Mapping[str, Sequence[ValueInput]]


@dataclass(frozen=True)
class Create:
    path: str | Path
    properties: PropertiesInput = field(default_factory=dict)
    _: KW_ONLY
    type: str = ""
    """Without it the source picks: a folder, a file, a document, `nt:unstructured`."""
    mixins: Sequence[str] = ()
    parents: bool = False
    """Create missing ancestors too."""
    sibling: bool = False
    """If the name is taken, add a same-name sibling rather than fail."""


@dataclass(frozen=True)
class _OnNode:
    target: Target
    _: KW_ONLY
    etag: str = ""
    """Fail with a ConflictError unless the node had this etag before the commit."""


@dataclass(frozen=True, kw_only=True)
class Update(_OnNode):
    """Touches only what it names, in the order of these fields."""

    type: str = ""
    add_mixins: Sequence[str] = ()
    remove_mixins: Sequence[str] = ()
    set: PropertiesInput = field(default_factory=dict)
    unset: Sequence[str] = ()
    add_to_list: Lists = field(default_factory=dict)
    remove_from_list: Lists = field(default_factory=dict)
    increment: PropertiesInput = field(default_factory=dict)


@dataclass(frozen=True)
class _ToNewPath(_OnNode):
    to: str | Path
    """The new path, its name included."""
    _: KW_ONLY
    parents: bool = False
    sibling: bool = False


class Move(_ToNewPath):
    """Within one source."""


class Copy(_ToNewPath):
    """Copies a subtree, also between sources."""


@dataclass(frozen=True)
class Reorder(_OnNode):
    before: str = ""
    """The sibling to stand before, such as `b[2]`. Without it, last."""


@dataclass(frozen=True, kw_only=True)
class Remove(_OnNode):
    recursive: bool = False
    """Without it, a node with children is refused."""


Operation: TypeAlias = Create | Update | Move | Copy | Reorder | Remove


@dataclass(frozen=True)
class Written:
    """Where a write left its node. After a remove, the etag is empty."""

    path: str
    key: str
    etag: str


def written_from_wire(written: wire.Written) -> Written:
    return Written(written.path, written.key, written.etag)


def operation_to_wire(step: Operation) -> wire.Operation:
    match step:
        case Create():
            return wire.Operation(create=_create_to_wire(step))
        case Update():
            return wire.Operation(update=_update_to_wire(step))
        case Move(target, to, etag=etag, parents=parents, sibling=sibling):
            move = wire.MoveOperation(
                **target_fields(target), etag=etag, to=str(to), parents=parents, sibling=sibling
            )
            return wire.Operation(move=move)
        case Copy(target, to, etag=etag, parents=parents, sibling=sibling):
            copy = wire.CopyOperation(
                **target_fields(target), etag=etag, to=str(to), parents=parents, sibling=sibling
            )
            return wire.Operation(copy=copy)
        case Reorder(target, before, etag=etag):
            return wire.Operation(
                reorder=wire.ReorderOperation(**target_fields(target), etag=etag, before=before)
            )
        case Remove(target, etag=etag, recursive=recursive):
            return wire.Operation(
                remove=wire.RemoveOperation(**target_fields(target), etag=etag, recursive=recursive)
            )
    raise InvalidError("An operation must be a Create, Update, Move, Copy, Reorder or Remove.")


def _create_to_wire(step: Create) -> wire.CreateOperation:
    return wire.CreateOperation(
        path=str(step.path),
        primary_type=step.type,
        mixin_types=check_names(step.mixins, "mixins"),
        properties=properties_to_wire(step.properties),
        parents=step.parents,
        sibling=step.sibling,
    )


def _update_to_wire(step: Update) -> wire.UpdateOperation:
    return wire.UpdateOperation(
        **target_fields(step.target),
        etag=step.etag,
        primary_type=step.type,
        add_mixins=check_names(step.add_mixins, "add_mixins"),
        remove_mixins=check_names(step.remove_mixins, "remove_mixins"),
        set=properties_to_wire(step.set),
        unset=check_names(step.unset, "unset"),
        add_to_list=_lists_to_wire(step.add_to_list),
        remove_from_list=_lists_to_wire(step.remove_from_list),
        increment=properties_to_wire(step.increment),
    )


def _lists_to_wire(lists: Lists) -> dict[str, ValueList]:
    values = properties_to_wire(lists)
    for name, value in values.items():
        if not value.HasField("list_value"):
            raise InvalidError(f"The values for the list {name!r} must be in a list.")
    return {name: value.list_value for name, value in values.items()}
