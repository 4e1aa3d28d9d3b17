"""A backup on this machine's disk."""

import hashlib
import os
import pathlib
from collections.abc import Iterable
from contextlib import ExitStack

from graftway.backup_manifest import DATA_FILE, MANIFEST, Backup, Entry, damaged, parse_manifest
from graftway.errors import AlreadyExistsError, InvalidError, UnavailableError
from graftway.upload import OnProgress

_UNFINISHED_MANIFEST = f"{MANIFEST}.part"


def check_unused(folder: pathlib.Path) -> None:
    for name in os.listdir(folder) if folder.exists() else ():
        if not name.startswith(".") and name != "lost+found":
            raise AlreadyExistsError(f"{folder} already holds {name!r}. Back up into a new or empty folder.")


def save(folder: pathlib.Path, files: Iterable[tuple[str, bytes]], on_progress: OnProgress | None) -> Backup:
    """If it raises, it takes back what it wrote."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    written: list[Entry] = []
    size = 0

    with ExitStack() as undo:
        for name, data in files:
            if name == MANIFEST:
                backup, expected = parse_manifest(data)
                if written != expected:
                    raise damaged("it changed on its way here")

                _publish_manifest(folder, data, undo)
                undo.pop_all()
                return backup

            if not DATA_FILE.fullmatch(name):
                raise damaged(f"a backup has no file named {name!r}")
            _create(folder / name, data, undo)
            written.append(Entry(name, len(data), hashlib.sha256(data).hexdigest()))

            size += len(data)
            if on_progress:
                on_progress(size)
        raise UnavailableError("The gateway ended the backup before it was whole.")


def verify(folder: pathlib.Path, on_progress: OnProgress | None) -> tuple[Backup, list[Entry]]:
    """Reads every byte, and raises unless it is as the gateway wrote it."""
    names = os.listdir(folder)
    if MANIFEST not in names:
        verdict = "a backup that was cut off" if any(map(DATA_FILE.fullmatch, names)) else "no backup"
        raise InvalidError(f"{folder} holds {verdict}: it has no {MANIFEST}.", reason="BACKUP_INCOMPLETE")

    backup, entries = parse_manifest((folder / MANIFEST).read_bytes())
    size = 0
    for entry in entries:
        _verify_file(folder / entry.name, entry)
        size += entry.size
        if on_progress:
            on_progress(size)
    return backup, entries


def _verify_file(path: pathlib.Path, entry: Entry) -> None:
    if not path.is_file():
        raise damaged(f"{entry.name} is missing")
    if (size := path.stat().st_size) != entry.size:
        raise damaged(f"{entry.name} has {size} bytes instead of {entry.size}")

    with path.open("rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest() != entry.sha256:
            raise damaged(f"{entry.name} does not match its checksum")


def _create(path: pathlib.Path, data: bytes, undo: ExitStack) -> None:
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        undo.callback(path.unlink, missing_ok=True)
        file.write(data)
        file.flush()
        os.fsync(file.fileno())


def _publish_manifest(folder: pathlib.Path, data: bytes, undo: ExitStack) -> None:
    _create(folder / _UNFINISHED_MANIFEST, data, undo)
    published = (folder / _UNFINISHED_MANIFEST).rename(folder / MANIFEST)
    undo.callback(published.unlink)

    # Windows cannot open a folder.
    if os.name != "nt":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
