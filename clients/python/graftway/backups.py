"""Copies of all that the gateway stores, in folders on this machine. They take admin access everywhere."""

import pathlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from graftway import backup_folder
from graftway.backup_manifest import MANIFEST, Backup, Entry
from graftway.connection import Connection, Method
from graftway.text_file import LocalPath
from graftway.upload import OnProgress, chunks_of
from graftway.v1 import backup_service_pb2 as wire

_CREATE = Method("BackupService/CreateBackup", wire.CreateBackupResponse)
_RESTORE = Method("BackupService/RestoreBackup", wire.RestoreBackupResponse)


@dataclass(frozen=True, kw_only=True)
class RestoredBackup(Backup):
    warnings: tuple[str, ...]
    """What needs attention now that it is loaded."""


class Backups:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def create(
        self, folder: str | LocalPath, *, on_progress: OnProgress | None = None, timeout: float | None = None
    ) -> Backup:
        """Backs up into a new or empty folder, while the gateway serves."""
        path = pathlib.Path(folder)
        backup_folder.check_unused(path)
        with self._connection.stream_with_retry(_CREATE, wire.CreateBackupRequest(), timeout) as replies:
            return backup_folder.save(path, _files_of(replies), on_progress)

    def restore(
        self,
        folder: str | LocalPath,
        *,
        on_verify: OnProgress | None = None,
        on_progress: OnProgress | None = None,
        timeout: float | None = None,
    ) -> RestoredBackup:
        """Loads a backup into a gateway whose store is empty. Every byte is checked before the first is sent."""
        path = pathlib.Path(folder)
        backup, entries = backup_folder.verify(path, on_verify)
        reply = self._connection.upload(_RESTORE, _restore_messages(path, entries, on_progress), timeout)
        return RestoredBackup(**vars(backup), warnings=tuple(reply.warnings))


def _files_of(replies: Iterable[wire.CreateBackupResponse]) -> Iterator[tuple[str, bytes]]:
    parts = []
    for reply in replies:
        parts.append(reply.piece.data)
        if reply.piece.last:
            yield reply.piece.file, b"".join(parts)
            parts.clear()


def _restore_messages(
    folder: pathlib.Path, entries: list[Entry], on_progress: OnProgress | None
) -> Iterator[wire.RestoreBackupRequest]:
    yield from _pieces_of(folder / MANIFEST)

    sent = 0
    for entry in entries:
        yield from _pieces_of(folder / entry.name)
        sent += entry.size
        if on_progress:
            on_progress(sent)


def _pieces_of(file: pathlib.Path) -> Iterator[wire.RestoreBackupRequest]:
    for chunk in chunks_of(file):
        yield wire.RestoreBackupRequest(piece=wire.BackupPiece(file=file.name, data=chunk))
    yield wire.RestoreBackupRequest(piece=wire.BackupPiece(file=file.name, last=True))
