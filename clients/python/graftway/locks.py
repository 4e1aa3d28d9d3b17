"""Locks on nodes of any source. Taking one that is in another's way fails with the reason `LOCKED`."""

import threading
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Self

from graftway.arguments import check_seconds
from graftway.connection import Connection, Method, Stream
from graftway.errors import CancelledError, GraftwayError, UnavailableError
from graftway.nodes import Target, TargetFields, target_fields
from graftway.v1 import lock_service_pb2 as wire

_ACQUIRE = Method("LockService/AcquireLock", wire.AcquireLockResponse)
_HOLD = Method("LockService/HoldLock", wire.HoldLockResponse)
_REFRESH = Method("LockService/RefreshLock", wire.RefreshLockResponse)
_RELEASE = Method("LockService/ReleaseLock", wire.ReleaseLockResponse)
_BREAK = Method("LockService/BreakLock", wire.BreakLockResponse)
_GET = Method("LockService/GetLock", wire.GetLockResponse)
_LIST = Method("LockService/ListLocks", wire.ListLocksResponse)


@dataclass(frozen=True, kw_only=True)
class Lock:
    path: str
    """The locked node. Empty if this workspace does not show it."""
    deep: bool
    owner: str
    taken_by: str
    """The name of the caller who took it."""
    held_by_stream: bool
    created: datetime
    expires: datetime


@dataclass(frozen=True, kw_only=True)
class AcquiredLock(Lock):
    token: str = field(repr=False)
    """Pass it in `lock_tokens`. It cannot be looked up later."""
    uncovered: tuple[str, ...]
    """The mounts below a deep lock, which it does not cover."""


@dataclass(frozen=True, kw_only=True)
class HeldLock(AcquiredLock):
    """Leaving its `with` releases it."""

    _hold: "_Hold" = field(repr=False, compare=False)

    @property
    def ended(self) -> threading.Event:
        """Set once the lock is released or lost."""
        return self._hold.ended

    def check(self) -> None:
        """Raises why the lock has ended, if it has. Call it before work that the gateway cannot refuse."""
        if self._hold.cause:
            raise self._hold.cause

    def release(self) -> None:
        """Does nothing if the lock has ended."""
        self._hold.release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


class Locks:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def acquire(
        self,
        target: Target,
        *,
        deep: bool = False,
        owner: str = "",
        ttl: float | None = None,
        timeout: float | None = None,
    ) -> AcquiredLock:
        """A lock that lasts until it is released, or for `ttl` seconds: an hour by default."""
        request = wire.AcquireLockRequest(
            **target_fields(target),
            workspace=self._connection.workspace,
            deep=deep,
            owner=owner,
            ttl=check_seconds(ttl, "ttl"),
        )
        return _acquired(self._connection.call(_ACQUIRE, request, timeout))

    def hold(self, target: Target, *, deep: bool = False, owner: str = "") -> HeldLock:
        """A lock that lasts until it is released or this client loses its connection. Use it in a `with`."""
        request = wire.HoldLockRequest(
            **target_fields(target), workspace=self._connection.workspace, deep=deep, owner=owner
        )
        renewals = self._connection.stream(_HOLD, request)
        first = next(renewals, None)
        if first is None:
            raise GraftwayError("The gateway ended the stream without a lock.")
        return HeldLock(**vars(_acquired(first)), _hold=_Hold(self, first, renewals))

    def refresh(self, token: str, *, ttl: float | None = None, timeout: float | None = None) -> Lock:
        """Has a lease last `ttl` from now. It fails with the reason `LOCK_LOST` once the lock has ended."""
        request = wire.RefreshLockRequest(
            token=token, workspace=self._connection.workspace, ttl=check_seconds(ttl, "ttl")
        )
        return _lock(self._connection.call_with_retry(_REFRESH, request, timeout).lock)

    def release(self, token: str, *, target: Target | None = None, timeout: float | None = None) -> None:
        """With a `target`, the token must be that of the lock which binds it."""
        node = TargetFields() if target is None else target_fields(target)
        request = wire.ReleaseLockRequest(**node, token=token, workspace=self._connection.workspace)
        self._connection.call(_RELEASE, request, timeout)

    def force_release(self, target: Target, *, timeout: float | None = None) -> None:
        """Breaks the lock that binds a node, without its token. It takes admin access."""
        request = wire.BreakLockRequest(**target_fields(target), workspace=self._connection.workspace)
        self._connection.call(_BREAK, request, timeout)

    def get(self, target: Target, *, timeout: float | None = None) -> Lock | None:
        """The lock that binds a node: its own, or a deep one above it."""
        request = wire.GetLockRequest(**target_fields(target), workspace=self._connection.workspace)
        reply = self._connection.call_with_retry(_GET, request, timeout)
        return _lock(reply.lock) if reply.HasField("lock") else None

    def list(self, target: Target = "/", *, timeout: float | None = None) -> list[Lock]:
        """The locks on a node and below it."""
        request = wire.ListLocksRequest(**target_fields(target), workspace=self._connection.workspace)
        with self._connection.stream_with_retry(_LIST, request, timeout) as replies:
            return [_lock(reply.lock) for reply in replies]


class _Hold:
    """Reads the renewals on a thread, and ends when they fail or stay away for as long as the lease."""

    def __init__(
        self, locks: Locks, first: wire.HoldLockResponse, renewals: Stream[wire.HoldLockResponse]
    ) -> None:
        self.ended = threading.Event()
        self.cause: GraftwayError | None = None
        self._locks = locks
        self._token = first.token
        self._lease = first.lease.ToTimedelta().total_seconds()
        self._renewals = renewals
        self._ending = threading.Lock()
        threading.Thread(target=self._listen, name="graftway-lock", daemon=True).start()

    def release(self) -> None:
        if not self._end(CancelledError("The lock was released.")):
            return
        # Cancelling the stream releases it too, but does not tell when.
        with self._renewals, suppress(GraftwayError):
            self._locks.release(self._token, timeout=self._lease)

    def _listen(self) -> None:
        try:
            while self._is_renewed():
                pass
            self._lose()
        except GraftwayError as error:
            self._end(error)

    def _is_renewed(self) -> bool:
        silence = threading.Timer(self._lease, self._lose)
        silence.start()
        try:
            return next(self._renewals, None) is not None
        finally:
            silence.cancel()

    def _lose(self) -> None:
        self._end(UnavailableError("The gateway no longer renews the lock.", reason="LOCK_LOST"))
        self._renewals.cancel()

    def _end(self, cause: GraftwayError) -> bool:
        """The first cause counts, and only it gets True."""
        with self._ending:
            if self.cause:
                return False
            self.cause = cause
            self.ended.set()
            return True


def _acquired(reply: wire.AcquireLockResponse | wire.HoldLockResponse) -> AcquiredLock:
    return AcquiredLock(**vars(_lock(reply.lock)), token=reply.token, uncovered=tuple(reply.uncovered_paths))


def _lock(lock: wire.Lock) -> Lock:
    return Lock(
        path=lock.path,
        deep=lock.deep,
        owner=lock.owner,
        taken_by=lock.taken_by,
        held_by_stream=lock.held_by_stream,
        created=lock.create_time.ToDatetime(UTC),
        expires=lock.expire_time.ToDatetime(UTC),
    )
