"""Writes rows. Whatever SQLite would store as something else is refused, and the transaction undoes it."""

from graftway import (
    AlreadyExistsError,
    Binary,
    ConflictError,
    InvalidError,
    NotFoundError,
    Path,
    Properties,
    RefusedError,
    Value,
)
from graftway.connector import Create, Move, Patch, Remove, Upload, WriteOperation, WriteResult
from names import Cell
from table import Row, Table, document_of, quoted


def apply(table: Table, operation: WriteOperation) -> WriteResult:
    path = operation.path
    if isinstance(operation, Create | Patch) and (
        operation.mixins or operation.type not in ("", "nt:unstructured")
    ):
        raise RefusedError(f"{path} is a row, which has no other type and no mixins.")
    if isinstance(operation, Create):
        return _insert(table, path, _cells(table, operation.properties))

    row = table.row(path.name)
    if row is None:
        raise NotFoundError(f"There is no row {path}.")
    if operation.version not in (None, document_of(row, table.columns).version):
        raise ConflictError(f"The row {path} has changed. Read it again.")

    match operation:
        case Patch():
            cleared = {column: None for column in operation.unset if column in table.columns}
            return _update(table, row, path, {**_cells(table, operation.set), **cleared})
        case Move(to=to) if to.parent == path.parent and not to.has_indexes:
            return _update(table, row, to, _new_key(table, to))
        case Remove():
            table.db.execute(f"DELETE FROM {table.sql_name} WHERE {table.where_key}", _key_in(table, row))
            return WriteResult()
    raise RefusedError(f"The row {path} can get another key in its table, but no other place.")


def _insert(table: Table, path: Path, cells: Row) -> WriteResult:
    row = {**_new_key(table, path), **cells}
    columns, marks = ", ".join(map(quoted, row)), ", ".join("?" * len(row))
    table.db.execute(
        f"INSERT OR ABORT INTO {table.sql_name} ({columns}) VALUES ({marks})", list(row.values())
    )
    return _confirmed(table, path, cells)


def _update(table: Table, row: Row, path: Path, cells: Row) -> WriteResult:
    if cells:
        changes = ", ".join(f"{quoted(column)} = ?" for column in cells)
        statement = f"UPDATE OR ABORT {table.sql_name} SET {changes} WHERE {table.where_key}"
        table.db.execute(statement, [*cells.values(), *_key_in(table, row)])
    return _confirmed(table, path, cells)


def _key_in(table: Table, row: Row) -> list[Cell]:
    return [row[column] for column in table.key]


def _new_key(table: Table, path: Path) -> Row:
    key = table.key_of(path.name)
    if key is None or None in key:
        raise InvalidError(f"{path} cannot name a row: its name must be the value of {', '.join(table.key)}.")
    if table.row(path.name):
        raise AlreadyExistsError(f"There is already a row {path}.")
    return dict(zip(table.key, key, strict=True))


def _confirmed(table: Table, path: Path, cells: Row) -> WriteResult:
    row = table.row(path.name)
    if row is None:
        raise RefusedError(
            f"The name of {path} must be its key, {', '.join(table.key)}. To change the key, move it."
        )

    for column, cell in cells.items():
        # A whole number in a REAL column is the same number, and is what most clients would send.
        if row[column] != cell:
            declared = table.types.get(column, "")
            raise RefusedError(
                f"The {declared} column {column!r} of {path} would not keep this value as it is."
            )
    return WriteResult(path, document_of(row, table.columns))


def _cells(table: Table, properties: Properties) -> Row:
    for column in properties:
        if column not in table.columns:
            raise RefusedError(f"The table {table.sql_name} has no column {column!r}.")
    return {column: _cell(column, value) for column, value in properties.items()}


def _cell(column: str, value: Value) -> Cell:
    if isinstance(value, Upload):
        return value.file.read()
    if isinstance(value, Binary) and value.data is not None:
        return value.data
    # Not their subclasses: True would come back as 1, and a URI as plain text.
    if value is None or (isinstance(value, int | float | str) and type(value) in (int, float, str)):
        return value
    raise RefusedError(
        f"The column {column!r} takes integers, floats, text and bytes, not a {type(value).__name__}."
    )
