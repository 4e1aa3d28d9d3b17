"""The file that lists a backup's other files. It is written last, so a backup without it was cut off."""

import hashlib
import json
import re
from dataclasses import dataclass
from datetime import datetime

from graftway.errors import InvalidError, RefusedError

MANIFEST = "graftway-backup.json"
DATA_FILE = re.compile(r"records-[0-9]{6,9}\.jsonl|blobs-[0-9]{6,9}\.bin")
"""A name becomes a path, and comes from outside."""

_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Backup:
    created: datetime
    """The moment that it shows."""
    records: int
    blobs: int
    size: int
    """In bytes."""


@dataclass(frozen=True)
class Entry:
    name: str
    size: int
    sha256: str


def parse_manifest(data: bytes) -> tuple[Backup, list[Entry]]:
    try:
        fields = {**json.loads(data)}
    except (ValueError, TypeError):
        raise damaged(f"{MANIFEST} is not a JSON object") from None

    checksum, found = fields.pop("checksum", None), fields.get("format")
    if isinstance(found, int) and found > _FORMAT:
        message = f"The backup has format {found}, and this package reads format {_FORMAT}. Upgrade it."
        raise RefusedError(message, reason="BACKUP_TOO_NEW")
    if checksum != hashlib.sha256(json.dumps(fields, separators=(",", ":")).encode()).hexdigest():
        raise damaged(f"{MANIFEST} does not match its checksum")

    try:
        entries = [Entry(_data_file(each["name"]), each["size"], each["sha256"]) for each in fields["files"]]
        backup = Backup(
            created=datetime.fromisoformat(fields["created"]),
            records=fields["records"],
            blobs=fields["blobs"],
            size=sum(entry.size for entry in entries),
        )
    except (KeyError, TypeError, ValueError):
        raise damaged(f"{MANIFEST} lacks a field") from None
    return backup, entries


def damaged(cause: str) -> InvalidError:
    message = f"The backup is damaged: {cause}. Use another copy of it, or another backup."
    return InvalidError(message, reason="BACKUP_DAMAGED")


def _data_file(name: str) -> str:
    if not DATA_FILE.fullmatch(name):
        raise damaged(f"a backup has no file named {name!r}")
    return name
