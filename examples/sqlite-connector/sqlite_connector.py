"""A SQLite database as a Graftway source: `/TABLE/KEY` is a row, and its columns are its properties."""

import pathlib
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

import rows
from graftway import ExhaustedError, InvalidError, NotFoundError, Path, RefusedError
from graftway.connector import (
    Change,
    Child,
    Connector,
    Document,
    Listener,
    Match,
    Page,
    Scope,
    SearchRequest,
    SearchResult,
    WriteOperation,
    WriteResult,
    serve,
)
from names import Cell
from table import Table, document_of, table_names

_FOLDER = Document(type="nt:folder")
_POLL_SECONDS = 0.1


class SqliteConnector(Connector):
    def __init__(self, file: str) -> None:
        location = pathlib.Path(str(file)).resolve()
        if not location.is_file():
            raise InvalidError(f"There is no SQLite database at {location}.")
        self._uri = f"{location.as_uri()}?mode=rw"

    def get(self, path: Path) -> Document | None:
        with self._transaction() as db:
            table = _table_at(db, path)
            if table is None or path.depth == 1:
                return _FOLDER if table or path.is_root else None

            row = table.row(path.name)
            return None if row is None else document_of(row, table.columns)

    def list(self, path: Path, limit: int, token: str) -> Page | Sequence[Child] | None:
        with self._transaction() as db:
            if path.is_root:
                return [Child(name, _FOLDER) for name in table_names(db)]

            table = _table_at(db, path)
            if table and path.depth == 1:
                return table.page(limit, token)
            return [] if table and table.row(path.name) else None

    def read(self, path: Path, property: str, offset: int, length: int | None) -> bytes | None:
        with self._transaction() as db:
            table = _table_at(db, path)
            row = table.row(path.name) if table and path.depth == 2 else None

        cell = (row or {}).get(property)
        return cell[offset:][:length] if isinstance(cell, bytes) else None

    def holds(self, path: Path, properties: Sequence[str]) -> Sequence[str]:
        with self._transaction() as db:
            table = _table_at(db, path)
            return [name for name in properties if table and path.depth == 2 and name in table.columns]

    def is_atomic(self, operations: Sequence[WriteOperation]) -> bool:
        return True

    def write(self, operations: Sequence[WriteOperation]) -> Sequence[WriteResult]:
        try:
            with self._transaction("IMMEDIATE") as db:
                return [rows.apply(_table_to_write(db, each.path), each) for each in operations]
        except sqlite3.IntegrityError as error:
            raise InvalidError(f"The write breaks a rule of the database: {error}.") from None
        except sqlite3.DataError as error:
            raise ExhaustedError(f"SQLite cannot store this: {error}.") from None
        except sqlite3.OperationalError as error:
            # Such as a generated column or a read-only file. Anything else is an outage.
            if error.sqlite_errorname not in ("SQLITE_ERROR", "SQLITE_READONLY"):
                raise
            raise RefusedError(f"SQLite refuses the write: {error}.") from None

    def search(self, request: SearchRequest) -> SearchResult | None:
        path = request.scope.path
        with self._transaction() as db:
            table = _table_at(db, path)
            if table is None or path.depth != 1 or request.scope.depth == 0:
                return None
            terms = table.narrowing(request.filter)

        where = " AND ".join(term for term, _ in terms) or "1"
        matches = self._matches(path, where, [parameter for _, parameter in terms])
        return SearchResult(
            matches, exact=request.filter is None, description=f"{table.sql_name} WHERE {where}"
        )

    def watch(self, scope: Scope, listener: Listener, stopped: threading.Event) -> None:
        """SQLite says that another connection has committed, but not what: so every change is a reset."""
        db = self._connect()

        def version() -> object:
            return db.execute("PRAGMA data_version").fetchall()

        def poll(seen: object) -> None:
            with closing(db):
                try:
                    while not stopped.wait(_POLL_SECONDS):
                        if (now := version()) != seen:
                            seen = now
                            listener.change(Change("reset", scope.path))
                except sqlite3.Error as error:
                    listener.fail(error)

        threading.Thread(target=poll, args=(version(),), daemon=True).start()

    def _matches(self, path: Path, where: str, parameters: Sequence[Cell]) -> Iterator[Match]:
        with self._transaction() as db:
            table = _table_at(db, path)
            for child in table.children(where, parameters) if table else ():
                yield Match(path / child.name, child.document)

    @contextmanager
    def _transaction(self, mode: str = "DEFERRED") -> Iterator[sqlite3.Connection]:
        """A connection for each call is cheap, and leaves threads nothing to share. Closing it rolls back."""
        with closing(self._connect()) as db:
            db.execute(f"BEGIN {mode}")
            yield db
            db.execute("COMMIT")

    def _connect(self) -> sqlite3.Connection:
        db = sqlite3.connect(self._uri, uri=True, isolation_level=None, check_same_thread=False)
        db.text_factory = lambda data: data.decode(errors="replace")
        db.execute("PRAGMA foreign_keys = ON")
        return db


def _table_at(db: sqlite3.Connection, path: Path) -> Table | None:
    """The table that a path names, or names a row of."""
    tables = table_names(db)
    if path.depth not in (1, 2) or path.has_indexes or path.names[0] not in tables:
        return None
    return Table(db, tables[path.names[0]])


def _table_to_write(db: sqlite3.Connection, path: Path) -> Table:
    if path.depth != 2:
        raise RefusedError(f"{path} is not a row. Only rows, at /TABLE/KEY, can be written.")

    table = _table_at(db, path)
    if table is None:
        raise NotFoundError(f"There is no table with a row {path}.")
    return table


if __name__ == "__main__":
    serve(SqliteConnector)
