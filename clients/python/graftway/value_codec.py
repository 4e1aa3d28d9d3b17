"""Values to and from their protobuf messages."""

from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, date, datetime
from decimal import Decimal

from google.protobuf.timestamp_pb2 import Timestamp

from graftway.errors import ExhaustedError, GraftwayError, InvalidError
from graftway.path import Path
from graftway.v1 import value_pb2 as wire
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

_MAX_DEPTH = 128
# Protobuf parsers stop at 100 messages inside one another, and a level of objects takes three.
_LEVELS_PER_MESSAGE = 24


def properties_to_wire(properties: PropertiesInput) -> dict[str, wire.Value]:
    if not isinstance(properties, Mapping):
        raise InvalidError(f"Properties must be a dictionary, not a {type(properties).__name__}.")

    fields = {}
    for name, value in properties.items():
        try:
            fields[_field_name(name)] = value_to_wire(value)
        except GraftwayError as error:
            raise type(error)(f"Property {name!r}: {error}") from None
    return fields


def properties_from_wire(fields: Mapping[str, wire.Value]) -> Properties:
    """By name, since protobuf's own order changes from run to run."""
    return {name: value_from_wire(fields[name]) for name in sorted(fields)}


def value_to_wire(value: ValueInput, depth: int = 0) -> wire.Value:
    if isinstance(value, str | bytes | bytearray) or not isinstance(value, Mapping | Sequence):
        return _scalar_to_wire(value)
    if depth > _MAX_DEPTH:
        raise ExhaustedError(f"A value nests deeper than {_MAX_DEPTH} levels.")

    if isinstance(value, Mapping):
        fields = {_field_name(name): value_to_wire(item, depth + 1) for name, item in value.items()}
        message = wire.Value(object_value=wire.ValueObject(fields=fields))
    else:
        message = wire.Value(
            list_value=wire.ValueList(values=[value_to_wire(item, depth + 1) for item in value])
        )

    if depth > 0 and depth % _LEVELS_PER_MESSAGE == 0:
        return wire.Value(nested_value=message.SerializeToString())
    return message


def _field_name(name: object) -> str:
    if not isinstance(name, str):
        raise InvalidError(f"The name {name!r} is not a string.")
    return _text(name)


def _text(text: str) -> str:
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InvalidError(
            "The text holds a lone surrogate, so it is not Unicode. Store it as bytes."
        ) from None
    return text


def _scalar_to_wire(value: object) -> wire.Value:
    match value:
        case None:
            return wire.Value(null_value=wire.NULL_VALUE_UNSPECIFIED)
        case bool():
            return wire.Value(boolean_value=value)
        case int() if -(2**63) <= value < 2**63:
            return wire.Value(long_value=value)
        case int():
            raise InvalidError("The number does not fit in a 64-bit long. Use a Decimal.")
        case float():
            return wire.Value(double_value=value)
        case str():
            return _text_to_wire(_text(value))
        case Decimal() if value.is_finite():
            return wire.Value(decimal_value=str(value))
        case Decimal():
            raise InvalidError(f"A decimal cannot be {value}. Use a float.")
        case datetime():
            return wire.Value(date_value=_date_to_wire(value))
        case date():
            raise InvalidError("A day alone cannot be a value. Give a datetime with a time zone, or text.")
        case Path():
            return wire.Value(path_value=str(value))
        case Tagged(tag, text):
            return wire.Value(tagged_value=wire.Tagged(tag=tag, text=text))
        case bytes() | bytearray():
            return wire.Value(binary_value=wire.Binary(size=len(value), data=bytes(value)))
        case Binary(size, sha256, sha1, data):
            return wire.Value(binary_value=wire.Binary(size=size, sha256=sha256, sha1=sha1, data=data))
    raise InvalidError(f"A {type(value).__name__} cannot be a value.")


def _text_to_wire(text: str) -> wire.Value:
    match text:
        case Name():
            return wire.Value(name_value=text)
        case Uri():
            return wire.Value(uri_value=text)
        case Reference():
            return wire.Value(reference_value=text)
        case WeakReference():
            return wire.Value(weak_reference_value=text)
    return wire.Value(string_value=text)


def _date_to_wire(moment: datetime) -> Timestamp:
    if moment.utcoffset() is None:
        raise InvalidError("A datetime needs a time zone, such as tzinfo=datetime.UTC.")

    since_epoch = moment - datetime(1970, 1, 1, tzinfo=UTC)
    seconds = since_epoch.days * 86_400 + since_epoch.seconds
    return Timestamp(seconds=seconds, nanos=since_epoch.microseconds * 1000)


def _binary_from_wire(binary: wire.Binary) -> Binary:
    size = binary.size if binary.HasField("size") else None
    return Binary(size, binary.sha256, binary.sha1, binary.data if binary.HasField("data") else None)


_DECODERS: dict[str | None, Callable[[wire.Value], Value]] = {
    "null_value": lambda _: None,
    "string_value": lambda value: value.string_value,
    "long_value": lambda value: value.long_value,
    "double_value": lambda value: value.double_value,
    "decimal_value": lambda value: Decimal(value.decimal_value),
    "boolean_value": lambda value: value.boolean_value,
    "date_value": lambda value: value.date_value.ToDatetime(UTC),
    "binary_value": lambda value: _binary_from_wire(value.binary_value),
    "name_value": lambda value: Name(value.name_value),
    "path_value": lambda value: Path.parse(value.path_value),
    "uri_value": lambda value: Uri(value.uri_value),
    "reference_value": lambda value: Reference(value.reference_value),
    "weak_reference_value": lambda value: WeakReference(value.weak_reference_value),
    "tagged_value": lambda value: Tagged(value.tagged_value.tag, value.tagged_value.text),
    "list_value": lambda value: [value_from_wire(item) for item in value.list_value.values],
    "object_value": lambda value: properties_from_wire(value.object_value.fields),
    "nested_value": lambda value: value_from_wire(wire.Value.FromString(value.nested_value)),
}


def value_from_wire(value: wire.Value) -> Value:
    decode = _DECODERS.get(value.WhichOneof("kind"))
    if decode is None:
        raise InvalidError("A value is of a type that this version does not know. Upgrade the package.")
    return decode(value)
