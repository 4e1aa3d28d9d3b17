"""Addresses, TLS and the gRPC channel."""

import os
import pathlib
import re
from typing import TypeAlias

import grpc

from graftway.errors import InvalidError
from graftway.text_file import LocalPath, encoding_of

_DEFAULT_PORT = 50051
_ADDRESS = re.compile(r"(\[[0-9a-fA-F:.]+\]|[\w.-]*)(?::(\d{1,5}))?")
_GRPC_TARGET = re.compile(r"unix:\D|dns://|ipv[46]:")
LOOPBACK = re.compile(r"(localhost|127(\.\d+){3}|\[::1\]):\d+")


Pem: TypeAlias = bytes | str | LocalPath


class Tls:
    """Each certificate or key is PEM bytes or text, or the `pathlib.Path` of such a file."""

    def __init__(
        self,
        *,
        ca: Pem | None = None,
        cert: Pem | None = None,
        key: Pem | None = None,
        server_name: str | None = None,
    ) -> None:
        if (cert is None) != (key is None):
            raise InvalidError("TLS needs a certificate and its key together.")

        self.ca = None if ca is None else _plain_pem("ca", ca)
        """The authorities to trust, in place of gRPC's own list."""
        self.cert = None if cert is None else _plain_pem("cert", cert)
        """This side's certificate."""
        self.key = None if key is None else _plain_pem("key", key)
        self.server_name = server_name
        """The name to expect in the gateway's certificate, if it is not the address's host."""


def _plain_pem(name: str, pem: object) -> bytes:
    """gRPC finds nothing in a file that an editor saved with a byte-order mark."""
    data = pathlib.Path(pem).read_bytes() if isinstance(pem, os.PathLike) else pem
    # Text around the PEM blocks, such as a certificate's subject, may be in any code page.
    text = data.decode(encoding_of(data), errors="replace") if isinstance(data, bytes) else data
    if not isinstance(text, str) or "-----BEGIN " not in text:
        raise InvalidError(
            f"The TLS {name} is not PEM. Give PEM bytes or text, or its file as a pathlib.Path."
        )
    return text.lstrip("\ufeff").encode()


def check_address(address: str) -> str:
    """`HOST:PORT`, with either part filled in if it is missing."""
    if _GRPC_TARGET.match(address):
        return address

    match = _ADDRESS.fullmatch(address.strip())
    port = int(match[2] or _DEFAULT_PORT) if match else 0
    if not match or not 0 < port < 65536:
        shown = re.sub(r"[^/]*@", "***@", address)
        raise InvalidError(f"{shown!r} is not a gateway's address. Write HOST:PORT, such as 127.0.0.1:50051.")
    return f"{match[1] or '127.0.0.1'}:{port}"


def open_channel(address: str, tls: Tls | None, connect_timeout: float, max_reply_size: int) -> grpc.Channel:
    """Nothing is dialled before the first call."""
    options: list[tuple[str, int | str]] = [
        ("grpc.keepalive_time_ms", 30_000),
        ("grpc.keepalive_timeout_ms", 20_000),
        ("grpc.http2.max_pings_without_data", 0),
        ("grpc.initial_reconnect_backoff_ms", 100),
        ("grpc.max_reconnect_backoff_ms", 1000),
        # Despite its name, this is how long one attempt to connect may take.
        ("grpc.min_reconnect_backoff_ms", int(connect_timeout * 1000)),
        ("grpc.max_receive_message_length", max_reply_size),
        ("grpc.enable_http_proxy", 0 if LOOPBACK.fullmatch(address) else 1),
        ("grpc.service_config_disable_resolution", 1),
        ("grpc.use_local_subchannel_pool", 1),
    ]
    if tls is None:
        return grpc.insecure_channel(address, options)

    if tls.server_name:
        options.append(("grpc.ssl_target_name_override", tls.server_name))
    return grpc.secure_channel(address, grpc.ssl_channel_credentials(tls.ca, tls.key, tls.cert), options)
