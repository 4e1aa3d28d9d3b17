"""ConnectorService on top of a connector."""

import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

import grpc

from graftway.connector.answers import document_to_wire, page_to_wire
from graftway.connector.events import EventQueue
from graftway.connector.search import scope_from_wire, search_from_wire
from graftway.connector.source import ServedSource
from graftway.connector.writes import Upload, operation_from_wire
from graftway.errors import CancelledError, InvalidError
from graftway.path import Path
from graftway.upload import chunks_of
from graftway.v1 import connector_service_pb2 as wire

_SPOOL_IN_MEMORY = 2**20
_MATCH_BYTES_PER_MESSAGE = 256 * 1024
# Matches that come slowly are sent as they come, or the gateway would take the search for hung.
_MATCH_DELAY = 0.05


class Service:
    """A method for each RPC, under the RPC's name in snake case."""

    def __init__(self, source: ServedSource) -> None:
        self._source = source

    def open(self, request: wire.OpenRequest, _: grpc.ServicerContext) -> wire.OpenResponse:
        return self._source.open(request)

    def get(self, request: wire.GetRequest, _: grpc.ServicerContext) -> wire.GetResponse:
        document = self._source.connector.get(Path.parse(request.path))
        return wire.GetResponse(document=document_to_wire(document))

    def list(self, request: wire.ListRequest, _: grpc.ServicerContext) -> wire.ListResponse:
        listing = self._source.connector.list(Path.parse(request.path), max(request.limit, 1), request.token)
        return wire.ListResponse(page=None if listing is None else page_to_wire(listing))

    def locate(self, request: wire.LocateRequest, _: grpc.ServicerContext) -> wire.LocateResponse:
        return wire.LocateResponse(path=str(self._source.connector.locate(request.id) or ""))

    def real_path(self, request: wire.RealPathRequest, _: grpc.ServicerContext) -> wire.RealPathResponse:
        return wire.RealPathResponse(path=str(self._source.connector.real_path(Path.parse(request.path))))

    def get_many(self, request: wire.GetManyRequest, _: grpc.ServicerContext) -> wire.GetManyResponse:
        documents = self._source.connector.get_many([Path.parse(path) for path in request.paths])
        return wire.GetManyResponse(
            results=[wire.GetResponse(document=document_to_wire(each)) for each in documents]
        )

    def is_atomic(self, request: wire.IsAtomicRequest, _: grpc.ServicerContext) -> wire.IsAtomicResponse:
        operations = [operation_from_wire(operation, {}) for operation in request.batch.operations]
        return wire.IsAtomicResponse(atomic=self._source.connector.is_atomic(operations))

    def holds(self, request: wire.HoldsRequest, _: grpc.ServicerContext) -> wire.HoldsResponse:
        held = self._source.connector.holds(Path.parse(request.path), tuple(request.properties))
        return wire.HoldsResponse(properties=held)

    def read(self, request: wire.ReadRequest, _: grpc.ServicerContext) -> Iterator[wire.ReadResponse]:
        length = request.length if request.HasField("length") else None
        content = self._source.connector.read(
            Path.parse(request.path), request.property, request.offset, length
        )
        if content is None:
            yield wire.ReadResponse(absent=wire.Marker())
            return

        for chunk in chunks_of(content):
            yield wire.ReadResponse(data=chunk)
        yield wire.ReadResponse(end=wire.Marker())

    def write(
        self, requests: Iterator[wire.WriteRequest], _: grpc.ServicerContext
    ) -> Iterator[wire.WriteResponse]:
        connector = self._source.connector
        first = next(requests, None)
        if first is None or not first.HasField("batch"):
            raise InvalidError("A write must begin with its batch.")

        # Every upload is here whole before the connector is called, so none that is cut off can be stored.
        with ExitStack() as files:
            uploads: dict[int, dict[str, Upload]] = defaultdict(dict)
            for wanted in first.batch.uploads:
                yield wire.WriteResponse(want=wanted)
                file = files.enter_context(tempfile.SpooledTemporaryFile(_SPOOL_IN_MEMORY))
                uploads[wanted.operation][wanted.property] = _receive(requests, file)

            operations = [
                operation_from_wire(each, uploads[i]) for i, each in enumerate(first.batch.operations)
            ]
            results = [
                wire.WriteResult(path=str(result.path or ""), document=document_to_wire(result.document))
                for result in connector.write(operations) or ()
            ]
        yield wire.WriteResponse(done=wire.WriteResults(results=results))

    def watch(
        self, request: wire.ConnectorServiceWatchRequest, context: grpc.ServicerContext
    ) -> Iterator[wire.ConnectorServiceWatchResponse]:
        scope = scope_from_wire(request.scope)
        queue = EventQueue(scope)
        if context.add_callback(queue.stop):
            self._source.connector.watch(scope, queue, queue.stopped)
            yield from queue.events()

    def search(self, request: wire.SearchRequest, _: grpc.ServicerContext) -> Iterator[wire.SearchResponse]:
        result = self._source.connector.search(search_from_wire(request))
        if result is None:
            return

        yield wire.SearchResponse(
            plan=wire.SearchPlan(exact=result.exact, ordered=result.ordered, description=result.description)
        )
        if request.plan_only:
            return

        reply, size, sent_at = wire.SearchResponse(), 0, time.monotonic()
        for match in result.matches:
            added = reply.matches.add(
                path=str(match.path), document=document_to_wire(match.document), score=match.score
            )
            size += added.ByteSize()
            if size >= _MATCH_BYTES_PER_MESSAGE or time.monotonic() - sent_at >= _MATCH_DELAY:
                yield reply
                reply, size, sent_at = wire.SearchResponse(), 0, time.monotonic()
        yield reply


def _receive(requests: Iterator[wire.WriteRequest], file: IO[bytes]) -> Upload:
    for request in requests:
        if request.HasField("end"):
            size = file.tell()
            file.seek(0)
            return Upload(size=size, file=file)
        file.write(request.data)
    raise CancelledError("The upload was cut off.")
