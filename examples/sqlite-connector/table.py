"""Reads one table."""

import hashlib
import sqlite3
from collections.abc import Iterator, Sequence

from graftway import Binary, InvalidError
from graftway.connector import AllOf, Child, Compare, Document, Filter, Page
from names import Cell, cells_of, escape, name_of

Row = dict[str, Cell]

_MAX_INLINE_BLOB = 4096
_ROWID_NAMES = ("rowid", "_rowid_", "oid")
_OPERATORS = ("=", "<", "<=", ">", ">=")


def quoted(identifier: str) -> str:
    return '"' + identifier.replace('"', '""') + '"'


def table_names(db: sqlite3.Connection) -> dict[str, str]:
    """The tables, by their names as nodes."""
    found = db.execute("SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY name")
    return {escape(name): name for (name,) in found if not name.startswith("sqlite_")}


def document_of(row: Row, columns: Sequence[str]) -> Document:
    """A NULL is no property, and a large BLOB is streamed on request."""
    properties: dict[str, Cell | Binary] = {}
    for column in columns:
        cell = row[column]
        if isinstance(cell, bytes) and len(cell) > _MAX_INLINE_BLOB:
            properties[column] = Binary(len(cell), hashlib.sha256(cell).hexdigest())
        elif cell is not None:
            properties[column] = cell

    version = hashlib.sha256(repr(properties).encode()).hexdigest()[:32]
    return Document(properties, version=version, leaf=True)


class Table:
    def __init__(self, db: sqlite3.Connection, name: str) -> None:
        self.db = db
        self.sql_name = quoted(name)

        info = db.execute(
            "SELECT name, upper(type), pk FROM pragma_table_xinfo(?) WHERE hidden != 1", (name,)
        ).fetchall()
        self.types: dict[str, str] = {column: declared for column, declared, _ in info}
        self.columns = list(self.types)

        primary = [column for column, _, place in sorted(info, key=lambda each: each[2]) if place]
        rowid = self._rowid()
        self.key: list[str] = primary or rowid
        # A primary key may hold NULL, which no comparison steps over. A rowid never does.
        self._order = rowid or primary
        self._selected = list(dict.fromkeys([*self.columns, *rowid]))
        self.where_key = " AND ".join(f"{quoted(column)} IS ?" for column in self.key)

    def key_of(self, name: str) -> list[Cell] | None:
        return cells_of(name, self._are_text(self.key))

    def row(self, name: str) -> Row | None:
        key = self.key_of(name)
        if key is None:
            return None
        # SQLite also finds "ADA" under NOCASE, and 7 for "7.0": those are other names.
        return next(
            (row for row in self._select(self.where_key, key) if self._name(row, self.key) == name), None
        )

    def page(self, limit: int, token: str) -> Page:
        order = ", ".join(map(quoted, self._order))
        after = cells_of(token, self._are_text(self._order)) if token else []
        if after is None:
            raise InvalidError("The page token is damaged. Start the listing again.")

        where = f"({order}) > ({', '.join('?' * len(after))})" if token else "1"
        rows = list(self._select(f"{where} ORDER BY {order} LIMIT ?", [*after, limit + 1]))
        children = [self._child(row) for row in rows[:limit]]
        return Page(children, self._name(rows[limit - 1], self._order) if len(rows) > limit else "")

    def children(self, where: str, parameters: Sequence[Cell]) -> Iterator[Child]:
        return map(self._child, self._select(where, parameters))

    def narrowing(self, filter: Filter | None) -> list[tuple[str, Cell]]:
        """SQL terms that every match meets. The gateway tests the rows again, so they may let more through."""
        match filter:
            case AllOf(filters):
                return [term for each in filters for term in self.narrowing(each)]
            case Compare((column,), operator, value) if column in self.types and operator in _OPERATORS:
                # A column can hold any type. Text sorts above numbers and BLOBs above text, so an index still serves.
                name = quoted(column)
                if type(value) is int and "INT" in self.types[column]:
                    return [(f"({name} {operator} ? OR {name} >= '')", value)]
                # U+FFFD also stands for bytes that are not UTF-8, which SQLite would not find by it.
                if type(value) is str and "\ufffd" not in value and operator == "=" and self._is_text(column):
                    return [(f"({name} = ? OR {name} >= x'')", value)]
        return []

    def _select(self, where: str, parameters: Sequence[Cell]) -> Iterator[Row]:
        columns = ", ".join(map(quoted, self._selected))
        for cells in self.db.execute(f"SELECT {columns} FROM {self.sql_name} WHERE {where}", parameters):
            yield dict(zip(self._selected, cells, strict=True))

    def _child(self, row: Row) -> Child:
        return Child(self._name(row, self.key), document_of(row, self.columns))

    def _name(self, row: Row, columns: Sequence[str]) -> str:
        return name_of([row[column] for column in columns], self._are_text(columns))

    def _are_text(self, columns: Sequence[str]) -> list[bool]:
        return [self._is_text(column) for column in columns]

    def _is_text(self, column: str) -> bool:
        """SQLite's own rule for the affinity of a declared type."""
        declared = self.types.get(column, "")
        return "INT" not in declared and any(word in declared for word in ("CHAR", "CLOB", "TEXT"))

    def _rowid(self) -> list[str]:
        """The rowid, under a name that no column has taken. Empty for a WITHOUT ROWID table."""
        taken = {column.lower() for column in self.columns}
        for name in (name for name in _ROWID_NAMES if name not in taken):
            try:
                self.db.execute(f"SELECT {name} FROM {self.sql_name} LIMIT 0")
            except sqlite3.OperationalError:
                break
            return [name]
        return []
