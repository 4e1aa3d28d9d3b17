"""Paths, whose segments are exact names with same-name-sibling indexes."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from graftway.errors import InvalidError

_INDEXED = re.compile(r"(.*)\[([0-9]+)\]", re.DOTALL)


class Segment(NamedTuple):
    name: str
    sibling_index: int = 1

    @staticmethod
    def parse(text: str) -> "Segment":
        match = _INDEXED.fullmatch(text)
        if not match or not match[1]:
            return Segment(text)
        if match[2].startswith("0"):
            raise InvalidError(f"{text!r} has no valid sibling index. For that name, write {text + '[1]'!r}.")
        return Segment(match[1], int(match[2]))

    def __str__(self) -> str:
        needs_index = self.sibling_index > 1 or _INDEXED.fullmatch(self.name)
        return f"{self.name}[{self.sibling_index}]" if needs_index else self.name


@dataclass(frozen=True, repr=False)
class Path:
    """`Path.parse("/docs") / "photo[2]"` takes the name as it is, and prints as `/docs/photo[2][1]`."""

    segments: tuple[Segment, ...] = ()
    is_absolute: bool = True

    @staticmethod
    def parse(text: str) -> "Path":
        return Path(tuple(Segment.parse(part) for part in text.split("/") if part), text.startswith("/"))

    @staticmethod
    def of(*names: str) -> "Path":
        """An absolute path from exact names."""
        path = Path()
        for name in names:
            path = path.child(name)
        return path

    @property
    def depth(self) -> int:
        return len(self.segments)

    @property
    def is_root(self) -> bool:
        return self.is_absolute and not self.segments

    @property
    def name(self) -> str:
        return self.segments[-1].name if self.segments else ""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(segment.name for segment in self.segments)

    @property
    def has_indexes(self) -> bool:
        """True for `/a[2]/b`, which a source without same-name siblings does not have."""
        return any(segment.sibling_index > 1 for segment in self.segments)

    @property
    def parent(self) -> "Path | None":
        return Path(self.segments[:-1], self.is_absolute) if self.segments else None

    def child(self, name: str, index: int = 1) -> "Path":
        if name in ("", ".", "..") or "/" in name or "\0" in name:
            raise InvalidError(f'{name!r} cannot be a name: it is empty, "." or "..", or holds "/" or NUL.')
        return Path((*self.segments, Segment(name, index)), self.is_absolute)

    def __truediv__(self, name: str) -> "Path":
        return self.child(name)

    def __str__(self) -> str:
        text = "/".join(map(str, self.segments))
        return f"/{text}" if self.is_absolute else text or "."

    def __repr__(self) -> str:
        return f"Path.parse({str(self)!r})"
