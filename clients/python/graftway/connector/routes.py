"""What every call to a plugin gets: the check of its token, and a proper status."""

import hmac
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import grpc
from google.protobuf.descriptor import MethodDescriptor
from google.protobuf.message import Message

from graftway.connector.service import Service
from graftway.errors import GraftwayError, UnauthenticatedError, UnavailableError
from graftway.status import status_of
from graftway.v1 import connector_service_pb2 as wire

_log = logging.getLogger("graftway.connector")


def routes(service: Service, token: str | None) -> grpc.GenericRpcHandler:
    descriptor = wire.DESCRIPTOR.services_by_name["ConnectorService"]
    handlers = {method.name: _route(method, service, token) for method in descriptor.methods}
    return grpc.method_handlers_generic_handler(descriptor.full_name, handlers)


def _route(
    method: MethodDescriptor, service: Service, token: str | None
) -> "grpc.RpcMethodHandler[Message, Message]":
    name = re.sub(r"(?<=.)([A-Z])", r"_\1", method.name).lower()
    decode: Callable[[bytes], Message] = getattr(wire, method.input_type.name).FromString
    encode: Callable[[Message], bytes] = getattr(wire, method.output_type.name).SerializeToString

    def unary(request: Message, context: grpc.ServicerContext) -> Message:
        with _serving(name, context, token):
            reply: Message = getattr(service, name)(request, context)
            return reply

    def streaming(request: Message | Iterator[Message], context: grpc.ServicerContext) -> Iterator[Message]:
        with _serving(name, context, token):
            yield from getattr(service, name)(request, context)

    if method.client_streaming:
        return grpc.stream_stream_rpc_method_handler(streaming, decode, encode)
    if method.server_streaming:
        return grpc.unary_stream_rpc_method_handler(streaming, decode, encode)
    return grpc.unary_unary_rpc_method_handler(unary, decode, encode)


@contextmanager
def _serving(name: str, context: grpc.ServicerContext, token: str | None) -> Iterator[None]:
    try:
        if token is not None:
            _authenticate(context, token)
        yield
    except GraftwayError as error:
        _fail(context, error)
    except Exception as error:
        # What is raised once the gateway has hung up says nothing about the source.
        if context.is_active():
            _log.exception("%s failed", name)
        _fail(context, UnavailableError(f"The plugin failed in {name}: {type(error).__name__}: {error}"))


def _authenticate(context: grpc.ServicerContext, token: str) -> None:
    given = str(dict(context.invocation_metadata()).get("authorization", ""))
    if not hmac.compare_digest(given.encode(), f"Bearer {token.strip()}".encode()):
        raise UnauthenticatedError('The plugin\'s token is missing or wrong. Check the option "token".')


def _fail(context: grpc.ServicerContext, error: GraftwayError) -> None:
    message, trailers = status_of(error)
    context.set_trailing_metadata(trailers)
    context.abort(error.code, message)
