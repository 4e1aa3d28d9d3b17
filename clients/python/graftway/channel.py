"""Addresses, TLS and the gRPC channel."""

import codecs
import re
from dataclasses import dataclass, field

import grpc

from graftway.errors import InvalidError

_DEFAULT_PORT = 50051
_ADDRESS = re.compile(r"(\[[0-9a-fA-F:.]+\]|[\w.-]*)(?::(\d{1,5}))?")
_GRPC_TARGET = re.compile(r"unix:\D|dns://|ipv[46]:")
LOOPBACK = re.compile(r"(localhost|127(\.\d+){3}|\[::1\]):\d+")


@dataclass(frozen=True, kw_only=True)
class Tls:
    """Certificates and keys are PEM bytes, not file names."""

    ca: bytes | None = field(default=None, repr=False)
    """The authorities to trust, in place of gRPC's own list."""
    cert: bytes | None = field(default=None, repr=False)
    """This side's certificate. It needs `key`."""
    key: bytes | None = field(default=None, repr=False)
    server_name: str | None = None
    """The name to expect in the gateway's certificate, if it is not the address's host."""

    def __post_init__(self) -> None:
        if (self.cert is None) != (self.key is None):
            raise InvalidError("TLS needs a certificate and its key together.")

        for name, pem in (("ca", self.ca), ("cert", self.cert), ("key", self.key)):
            if pem is not None:
                object.__setattr__(self, name, _plain_pem(name, pem))


def _plain_pem(name: str, pem: object) -> bytes:
    """gRPC finds nothing in a file that an editor saved with a byte-order mark."""
    if isinstance(pem, bytes):
        is_wide = pem.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = pem.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
        if "-----BEGIN " in text:
            return text.encode()
    raise InvalidError(f"The TLS {name} must be PEM bytes. Read the file with Path.read_bytes().")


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
