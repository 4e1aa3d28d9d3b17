"""Between two gateways that no other test uses."""

import os
import random
import shutil

import pytest

import graftway

DATA = random.Random(6).randbytes(5_000_000)
MANIFEST = "graftway-backup.json"
RECORDS = "records-000001.jsonl"


@pytest.fixture(scope="module")
def old():
    with graftway.connect(os.environ["OLD_SERVER"]) as client:
        client.write("/kept/file", DATA, parents=True)
        client.versions.check_in("/kept")
        yield client


@pytest.fixture(scope="module")
def saved(old, tmp_path_factory):
    folder = tmp_path_factory.mktemp("backups") / "monday"
    old.backups.create(folder)
    return folder


def test_a_backup_restores_into_an_empty_gateway_only(old, tmp_path):
    made, checked, sent = [], [], []
    backup = old.backups.create(str(tmp_path), on_progress=made.append)
    assert (backup.blobs, backup.size > len(DATA)) == (1, True)
    assert {file.stat().st_mode & 0o777 for file in tmp_path.iterdir()} == {0o600}

    with graftway.connect(os.environ["NEW_SERVER"]) as new:
        restored = new.backups.restore(tmp_path, on_verify=checked.append, on_progress=sent.append)
        assert (restored.created, restored.records, restored.warnings) == (backup.created, backup.records, ())
        assert made[-1] == checked[-1] == sent[-1] == backup.size
        assert new.export_tree("/kept").read() == old.export_tree("/kept").read()
        assert new.versions.list("/kept") == old.versions.list("/kept")

        with pytest.raises(graftway.RefusedError, match="not empty"):
            new.backups.restore(tmp_path)


def test_a_backup_replaces_no_other(old, saved):
    with pytest.raises(graftway.AlreadyExistsError):
        old.backups.create(saved)


def test_a_backup_that_is_interrupted_leaves_nothing(old, tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        old.backups.create(tmp_path, on_progress=interrupt)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        (RECORDS, None, "is missing"),
        (RECORDS, lambda data: data[:-1], "bytes instead of"),
        (RECORDS, bytes.swapcase, "does not match its checksum"),
        (MANIFEST, None, "cut off"),
        (MANIFEST, lambda data: data[:-5], "not a JSON object"),
        (MANIFEST, lambda data: data.replace(b'"blobs": 1', b'"blobs": 2'), "does not match its checksum"),
        (MANIFEST, lambda data: data.replace(b'"format": 1', b'"format": 99'), "Upgrade"),
    ],
)
def test_a_damaged_backup_is_refused_before_the_gateway_is_called(
    old, saved, tmp_path, name, change, message
):
    file = shutil.copytree(saved, tmp_path / "copy") / name
    if change:
        file.write_bytes(change(file.read_bytes()))
    else:
        file.unlink()

    # The gateway would say that its store is not empty.
    with pytest.raises(graftway.GraftwayError, match=message):
        old.backups.restore(file.parent)
