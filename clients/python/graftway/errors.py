"""One exception for each kind of failure, as the gateway's status codes tell them apart."""

from collections.abc import Mapping
from typing import ClassVar

from grpc import StatusCode


class GraftwayError(Exception):
    """The message names the path or source, the cause, and what to do. `reason` is a finer cause for programs."""

    kind: ClassVar[str] = "internal"
    code: ClassVar[StatusCode] = StatusCode.INTERNAL

    def __init__(self, message: str, *, reason: str = "", metadata: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.reason = reason or self.kind.upper().replace("-", "_")
        self.metadata = dict(metadata or {})


class InvalidError(GraftwayError):
    """Malformed input, or a broken constraint."""

    kind = "invalid"
    code = StatusCode.INVALID_ARGUMENT


class NotFoundError(GraftwayError):
    """No such node, source or workspace."""

    kind = "not-found"
    code = StatusCode.NOT_FOUND


class AlreadyExistsError(GraftwayError):
    """The name is taken."""

    kind = "already-exists"
    code = StatusCode.ALREADY_EXISTS


class RefusedError(GraftwayError):
    """Read-only, locked, still referenced, not atomic, or not supported."""

    kind = "refused"
    code = StatusCode.FAILED_PRECONDITION


class ConflictError(GraftwayError):
    """An etag or a version did not match."""

    kind = "conflict"
    code = StatusCode.ABORTED


class UnavailableError(GraftwayError):
    """The gateway or a source is down or too slow."""

    kind = "unavailable"
    code = StatusCode.UNAVAILABLE


class ExhaustedError(GraftwayError):
    """Past a stated limit, or out of space."""

    kind = "exhausted"
    code = StatusCode.RESOURCE_EXHAUSTED


class UnauthenticatedError(GraftwayError):
    """The token is missing or wrong."""

    kind = "unauthenticated"
    code = StatusCode.UNAUTHENTICATED


class ForbiddenError(GraftwayError):
    """The caller may not do this."""

    kind = "forbidden"
    code = StatusCode.PERMISSION_DENIED


class CancelledError(GraftwayError):
    """The call was given up."""

    kind = "cancelled"
    code = StatusCode.CANCELLED


class DeadlineError(GraftwayError):
    """The timeout ran out."""

    kind = "deadline"
    code = StatusCode.DEADLINE_EXCEEDED
