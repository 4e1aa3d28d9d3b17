"""Errors on the wire: a gRPC status with a google.rpc.ErrorInfo in its trailers."""

from collections.abc import Iterable, Mapping

from google.protobuf.message import DecodeError
from google.rpc.error_details_pb2 import ErrorInfo
from google.rpc.status_pb2 import Status
from grpc import StatusCode

from graftway.errors import GraftwayError, InvalidError, RefusedError
from graftway.v1 import node_pb2

_DOMAIN = "graftway"
_TRAILER = "grpc-status-details-bin"
# Many gRPC libraries drop trailers past 8 KiB, and the message is in them twice, once percent-encoded.
_MAX_MESSAGE_BYTES = 1200


def _number(code: StatusCode) -> int:
    return int(code.value[0])


_CLASSES: dict[int, type[GraftwayError]] = {
    **{_number(each.code): each for each in GraftwayError.__subclasses__()},
    _number(StatusCode.UNIMPLEMENTED): RefusedError,
    _number(StatusCode.OUT_OF_RANGE): InvalidError,
}


def error_of(
    code: StatusCode | int, message: str, reason: str = "", metadata: Mapping[str, str] | None = None
) -> GraftwayError:
    number = code if isinstance(code, int) else _number(code)
    return _CLASSES.get(number, GraftwayError)(message, reason=reason, metadata=metadata)


def error_from_wire(error: node_pb2.Error) -> GraftwayError:
    """The failure of one item of a batch."""
    return error_of(error.code, error.message, error.reason, error.metadata)


def error_info(trailers: Iterable[tuple[str, str | bytes]]) -> ErrorInfo | None:
    """Present if Graftway itself gave the status, and not the network or a proxy."""
    trailer = dict(trailers).get(_TRAILER)
    if not isinstance(trailer, bytes):
        return None

    info = ErrorInfo()
    try:
        found = any(
            each.Unpack(info) and info.domain == _DOMAIN for each in Status.FromString(trailer).details
        )
    except DecodeError:
        return None
    return info if found else None


def status_of(error: GraftwayError) -> tuple[str, tuple[tuple[str, bytes]]]:
    """The message and the trailers that end a failed call."""
    message = str(error).encode(errors="replace")[:_MAX_MESSAGE_BYTES].decode(errors="ignore")
    status = Status(code=_number(error.code), message=message)
    status.details.add().Pack(ErrorInfo(reason=error.reason, domain=_DOMAIN, metadata=error.metadata))
    return message, ((_TRAILER, status.SerializeToString()),)
