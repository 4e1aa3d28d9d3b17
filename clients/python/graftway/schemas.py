"""The JSON Schemas and XSDs that subtrees must meet."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from graftway.arguments import MAX_UINT32, check_count
from graftway.connection import Connection, Method
from graftway.errors import InvalidError
from graftway.path import Path
from graftway.text_file import LocalPath, file_name_of, text_of
from graftway.v1 import schema_service_pb2 as wire

_BIND = Method("SchemaService/BindSchema", wire.BindSchemaResponse)
_UNBIND = Method("SchemaService/UnbindSchema", wire.UnbindSchemaResponse)
_LIST = Method("SchemaService/ListSchemas", wire.ListSchemasResponse)

SchemaInput: TypeAlias = Mapping[str, object] | str | LocalPath
"""A JSON Schema as a dictionary, or the text or file of one (JSON or YAML) or of an XSD."""


@dataclass(frozen=True, kw_only=True)
class SchemaBinding:
    path: str
    kind: Literal["json", "xsd"]
    files: str
    depth: int | None
    schema: str = field(repr=False)
    """Its text, only from `at`."""


class Schemas:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def bind(
        self,
        path: str | Path,
        schema: SchemaInput,
        *,
        files: str = "",
        depth: int | None = None,
        includes: Mapping[str, SchemaInput] | None = None,
        skip_existing: bool = False,
        file_name: str = "",
        timeout: float | None = None,
    ) -> SchemaBinding:
        """`files` is a pattern such as `*.yaml`. `includes` has what the schema refers to, by the names it uses."""
        request = wire.BindSchemaRequest(
            path=str(path),
            schema=_schema_text(schema),
            file_name=file_name or file_name_of(schema),
            includes={name: _schema_text(include) for name, include in (includes or {}).items()},
            files=files,
            depth=None if depth is None else check_count(depth, "depth", MAX_UINT32),
            skip_existing=skip_existing,
            workspace=self._connection.workspace,
        )
        return _binding(self._connection.call(_BIND, request, timeout).binding)

    def unbind(self, path: str | Path, *, files: str = "", timeout: float | None = None) -> None:
        """Removes the bindings at a path, or only the one with the pattern `files`."""
        request = wire.UnbindSchemaRequest(path=str(path), files=files, workspace=self._connection.workspace)
        self._connection.call(_UNBIND, request, timeout)

    def at(self, path: str | Path, *, timeout: float | None = None) -> list[SchemaBinding]:
        """The bindings at one path, with their schemas."""
        request = wire.ListSchemasRequest(path=str(path), workspace=self._connection.workspace)
        return [_binding(each) for each in self._connection.call_with_retry(_LIST, request, timeout).bindings]

    def list(self, *, timeout: float | None = None) -> list[SchemaBinding]:
        """Every binding, without its schema."""
        return self.at("", timeout=timeout)


def _schema_text(schema: SchemaInput) -> str:
    if not isinstance(schema, Mapping):
        return text_of(schema)
    try:
        return json.dumps(dict(schema), allow_nan=False)
    except (TypeError, ValueError) as error:
        raise InvalidError(f"The schema cannot be written as JSON: {error}.") from None


def _binding(binding: wire.SchemaBinding) -> SchemaBinding:
    return SchemaBinding(
        path=binding.path,
        kind="xsd" if binding.kind == wire.SCHEMA_KIND_XSD else "json",
        files=binding.files,
        depth=binding.depth if binding.HasField("depth") else None,
        schema=binding.schema,
    )
