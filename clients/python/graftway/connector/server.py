"""Serves a connector to a gateway's `remote` connector."""

import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypedDict, Unpack

import grpc

from graftway.arguments import refuse_unknown
from graftway.channel import LOOPBACK, Tls
from graftway.connector.contract import Connector
from graftway.connector.routes import routes
from graftway.connector.service import Service
from graftway.connector.source import ServedSource
from graftway.errors import GraftwayError, InvalidError, RefusedError, UnavailableError

_LISTEN_VARIABLE = "GRAFTWAY_PLUGIN_LISTEN"
# Threads are made only as they are needed, and each watch or paused stream keeps one.
_MAX_THREADS = 1024
_GRPC_OPTIONS = [
    ("grpc.max_receive_message_length", 256 * 2**20),
    ("grpc.so_reuseport", 0),
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.max_pings_without_data", 0),
    # The gateway pings every 30 seconds, which gRPC would by default take for abuse.
    ("grpc.http2.min_ping_interval_without_data_ms", 10_000),
    ("grpc.keepalive_permit_without_calls", 1),
]


class ServeOptions(TypedDict, total=False):
    listen: str
    """`HOST:PORT` or `unix:PATH`. Default: the private socket that a gateway gives a plugin it starts."""
    options: Mapping[str, object]
    """The connector's options. If they are given here, a gateway can pass none."""
    token: str
    """Callers must send it as `authorization: Bearer`."""
    tls: Tls
    """With `ca`, callers need a certificate that it signed."""
    insecure: bool
    """Allows listening beyond loopback with neither a token nor client certificates."""


class Server:
    """Serves in the background until it is closed."""

    def __init__(self, factory: Callable[..., Connector], **settings: Unpack[ServeOptions]) -> None:
        refuse_unknown(settings, ServeOptions.__optional_keys__)
        listen = _check_address(settings)
        self._source = ServedSource(factory, settings.get("options"))

        handlers = [routes(Service(self._source), settings.get("token"))]
        self._server = grpc.server(ThreadPoolExecutor(_MAX_THREADS), handlers, options=_GRPC_OPTIONS)
        port = self._bind(listen, settings.get("tls"))
        self._server.start()

        self.address = listen if listen.startswith("unix:") else f"{listen.rpartition(':')[0]}:{port}"
        """With the port that was really bound."""

    def close(self) -> None:
        """Cancels the calls in progress and closes the connector."""
        self._server.stop(None).wait()
        self._source.close()

    def _bind(self, listen: str, tls: Tls | None) -> int:
        try:
            if tls is None:
                return self._server.add_insecure_port(listen)
            if tls.key is None or tls.cert is None:
                raise InvalidError("To serve TLS, a plugin needs a certificate and its key.")

            credentials = grpc.ssl_server_credentials([(tls.key, tls.cert)], tls.ca, tls.ca is not None)
            return self._server.add_secure_port(listen, credentials)
        except RuntimeError:
            raise UnavailableError(f"Cannot listen on {listen}. Is it in use?") from None


def serve(factory: Callable[..., Connector], **settings: Unpack[ServeOptions]) -> None:
    """Serves a Connector class until the process is told to stop, or the gateway that started it ends."""
    # A gateway keeps the level of a line that starts with one, and should not wait for a buffer to fill.
    logging.basicConfig(level=logging.INFO, format="%(levelname)s: %(message)s")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(line_buffering=True)

    stopping = threading.Event()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        server = Server(factory, **settings)
    except GraftwayError as error:
        sys.exit(f"ERROR: {error}")

    if "listen" in settings:
        logging.getLogger("graftway.connector").info("Listening on %s", server.address)
    else:
        threading.Thread(target=_wait_for_gateway, args=(stopping,), daemon=True).start()

    with suppress(KeyboardInterrupt):
        stopping.wait()
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    server.close()


def _wait_for_gateway(stopping: threading.Event) -> None:
    """A gateway holds the standard input of a plugin that it started open for as long as it lives."""
    while os.read(0, 1024):
        pass
    stopping.set()


def _check_address(settings: ServeOptions) -> str:
    listen = settings.get("listen") or os.environ.get(_LISTEN_VARIABLE)
    if not listen:
        advice = 'Name it in the "command" of a remote source, or give it a "listen" address.'
        raise InvalidError(f"This plugin has nowhere to listen. {advice}")

    token, tls = settings.get("token"), settings.get("tls")
    if token is not None and not token.strip():
        raise InvalidError("The plugin's token is empty.")

    is_private = listen.startswith("unix:") or LOOPBACK.fullmatch(listen)
    if is_private or token or (tls and tls.ca) or settings.get("insecure"):
        return listen
    raise RefusedError(
        f"Anyone who reaches {listen} could use this source. Set token or tls.ca, or insecure=True."
    )
