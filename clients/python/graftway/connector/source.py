"""The one source of a plugin's process."""

import inspect
import threading
from collections.abc import Callable, Mapping

from graftway.connector.contract import Connector
from graftway.errors import InvalidError, RefusedError, UnavailableError
from graftway.v1 import connector_service_pb2 as wire
from graftway.value_codec import properties_from_wire

_CONTRACT_VERSION = 1
_CAPABILITIES = {
    "locate": "locate",
    "real_path": "realPath",
    "get_many": "getMany",
    "read": "read",
    "write": "write",
    "is_atomic": "isAtomic",
    "holds": "holds",
    "watch": "watch",
    "search": "search",
}


class ServedSource:
    """The first Open makes the connector, and every gateway shares it."""

    def __init__(self, factory: Callable[..., Connector], options: Mapping[str, object] | None) -> None:
        self._factory = factory
        self._options = options
        self._label = f"plugin {getattr(factory, '__name__', 'connector')}"
        self._lock = threading.Lock()
        self._connector: Connector | None = None
        self._opened_with = b""

    @property
    def connector(self) -> Connector:
        if self._connector is None:
            raise UnavailableError(f"The {self._label} is not open yet.", reason="NOT_OPEN")
        return self._connector

    def open(self, request: wire.OpenRequest) -> wire.OpenResponse:
        if self._options is not None and request.options:
            raise InvalidError(
                f"The {self._label} has its own options. Take them out of the gateway's configuration."
            )

        given = wire.OpenRequest(options=request.options).SerializeToString(deterministic=True)
        with self._lock:
            if self._connector is None:
                options = self._options or properties_from_wire(request.options)
                self._connector = self._make(options, tuple(request.hidden_paths))
                self._opened_with = given
        if given != self._opened_with:
            advice = "A process serves one source: restart it, or run another."
            raise RefusedError(f"The {self._label} is open with other options. {advice}")

        kind = type(self.connector)
        return wire.OpenResponse(
            name=kind.__name__,
            contract_version=_CONTRACT_VERSION,
            capabilities=[
                capability
                for method, capability in _CAPABILITIES.items()
                if getattr(kind, method) is not getattr(Connector, method)
            ],
            watches_on_demand=self.connector.watches_on_demand,
        )

    def close(self) -> None:
        connector, self._connector = self._connector, None
        if connector is not None:
            connector.close()

    def _make(self, options: Mapping[str, object], hidden_paths: tuple[str, ...]) -> Connector:
        signature = inspect.signature(self._factory)
        if "hidden_paths" in signature.parameters:
            options = {"hidden_paths": hidden_paths, **options}
        try:
            signature.bind(**options)
        except TypeError as error:
            known = ", ".join(signature.parameters) or "none"
            raise InvalidError(
                f"The options of the {self._label} are wrong: {error}. It takes: {known}."
            ) from None
        return self._factory(**options)
