"""A row's key as a node's name, and back: `7`, `ada`, `a%2Fb`, or `7,2` for a key of two columns."""

import re
from collections.abc import Sequence
from typing import TypeAlias
from urllib.parse import unquote

Cell: TypeAlias = int | float | str | bytes | None

_INTEGER = re.compile(r"-?[0-9]{1,19}")


def escape(text: str) -> str:
    """Text that can be a name. The empty text is `~t`."""
    escaped = re.sub(r"[%/,\0]|^~|^\.(?=\.?\Z)", lambda match: f"%{ord(match[0]):02X}", text)
    return escaped or "~t"


def name_of(cells: Sequence[Cell], are_text: Sequence[bool]) -> str:
    return ",".join(_part_of(cell, is_text) for cell, is_text in zip(cells, are_text, strict=True))


def cells_of(name: str, are_text: Sequence[bool]) -> list[Cell] | None:
    """None unless `name_of` gives exactly this name, so that each row has only one."""
    try:
        cells = [_cell_of(part, is_text) for part, is_text in zip(name.split(","), are_text, strict=True)]
    except ValueError:
        return None
    return cells if name_of(cells, are_text) == name else None


def _part_of(cell: Cell, is_text: bool) -> str:
    """What would not read back as the right type says its type after a tilde."""
    match cell:
        case str() if not is_text and _INTEGER.fullmatch(cell):
            return f"~t{cell}"
        case str():
            return escape(cell)
        case int():
            return str(cell)
        case float():
            return f"~f{cell!r}"
        case bytes():
            return f"~x{cell.hex()}"
    return "~n"


def _cell_of(part: str, is_text: bool) -> Cell:
    match part[:2]:
        case "~t":
            return part[2:]
        case "~f":
            return float(part[2:])
        case "~x":
            return bytes.fromhex(part[2:])
        case "~n":
            return None

    if is_text or not _INTEGER.fullmatch(part):
        return unquote(part)
    if not -(2**63) <= int(part) < 2**63:
        raise ValueError("SQLite has no such integer.")
    return int(part)
