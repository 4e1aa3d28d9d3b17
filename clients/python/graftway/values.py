"""Property values: plain Python wherever there is a type for them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import TypeAlias

from graftway.path import Path


class Name(str):
    """A node's or a type's name."""


class Uri(str):
    """A URI."""


class Reference(str):
    """The key of a node, which cannot be removed while this points at it."""


class WeakReference(str):
    """The key of a node that may be gone."""


@dataclass(frozen=True)
class Tagged:
    """A source's own scalar, such as `Tagged("objectId", "64f0…")`. It is written back as that type."""

    tag: str
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Binary:
    """A handle on bytes. Unless they are in `data`, they are read as a stream."""

    size: int | None = None
    sha256: str = ""
    sha1: str = ""
    data: bytes | None = field(default=None, repr=False)


Scalar: TypeAlias = bool | int | float | str | Decimal | datetime | Path | Tagged | Binary | None
Value: TypeAlias = "Scalar | list[Value] | dict[str, Value]"
Properties: TypeAlias = dict[str, Value]

ValueInput: TypeAlias = "Scalar | bytes | bytearray | Sequence[ValueInput] | Mapping[str, ValueInput]"
PropertiesInput: TypeAlias = Mapping[str, ValueInput]
