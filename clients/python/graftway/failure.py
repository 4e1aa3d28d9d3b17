"""What a failed call means, in plain words if the network is at fault."""

import re

import grpc

from graftway.errors import DeadlineError, GraftwayError, UnavailableError
from graftway.status import error_info, error_of

NO_GATEWAY = "NO_GATEWAY"
"""No request left this process."""
CONNECTION_LOST = "CONNECTION_LOST"
"""The request may have arrived."""

_NEVER_CONNECTED = re.compile(r"failed to connect|DNS resolution|errors resolving", re.IGNORECASE)


def failure_of(error: grpc.RpcError, address: str) -> GraftwayError:
    if not isinstance(error, grpc.Call):
        return GraftwayError(f"The call to the gateway at {address} failed: {error}")

    code, details = error.code(), error.details() or ""
    info = error_info(error.trailing_metadata() or ())
    if info:
        return error_of(code, details, info.reason, info.metadata)

    if code == grpc.StatusCode.UNAVAILABLE and _NEVER_CONNECTED.search(details):
        return UnavailableError(f"No gateway answers at {address}: {_why_not(details)}.", reason=NO_GATEWAY)
    if code in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED) or "RST_STREAM" in details:
        message = f"The connection to the gateway at {address} was lost ({details})."
        return UnavailableError(
            f"{message} A write in progress may have been applied.", reason=CONNECTION_LOST
        )
    if code == grpc.StatusCode.DEADLINE_EXCEEDED:
        return DeadlineError(f"The gateway at {address} did not answer within the timeout.")
    return error_of(code, details)


def _why_not(details: str) -> str:
    if "Connection refused" in details:
        return "the connection was refused"
    if "resol" in details:
        return "the host name is not known"
    return f"{details.rpartition('last error: ')[2]} (do both sides agree on TLS?)"
