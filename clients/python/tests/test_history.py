"""Workspaces and versions."""

from datetime import UTC

import pytest

import graftway
from graftway import ChangeCounts, Workspace


def test_a_workspace_starts_as_a_clone_and_can_be_deleted(client, top):
    made = client.workspaces.create("twin", from_workspace="default")
    assert made.created.tzinfo == UTC
    assert client.workspaces.list() == [Workspace("default", None), made]
    assert client.in_workspace("twin").get(top).key == client.get(top).key

    client.workspaces.delete("twin")
    assert client.workspaces.list() == [Workspace("default", None)]


def test_a_clone_keeps_keys_and_a_copy_has_new_ones(client, other, top):
    client.create(f"{top}/a/b", parents=True)
    key = client.get(f"{top}/a").key

    assert other.workspaces.clone("default", f"{top}/a") == graftway.Cloned(f"{top}/a", key, 2)
    with pytest.raises(graftway.AlreadyExistsError):
        other.workspaces.clone("default", f"{top}/a", to="/again")
    assert other.workspaces.clone("default", f"{top}/a", to="/again", remove_existing=True).path == "/again"

    copy = other.workspaces.copy("default", f"{top}/a", to="/copy")
    assert (copy.path, copy.node_count, copy.key == key) == ("/copy", 2, False)


def test_an_update_discards_changes_and_needs_the_token_of_a_lock(other, top):
    other.update(top, {"draft": True})
    lock = other.locks.acquire(top)
    with pytest.raises(graftway.RefusedError):
        other.workspaces.update("default", top)

    assert other.workspaces.update("default", top, lock_tokens=[lock.token]) == ChangeCounts(0, 1, 0, 0)
    assert other.get(top).properties == {}


def test_a_merge_reports_conflicts_until_a_side_is_preferred(client, other, top):
    client.update(top, {"title": "Theirs"})
    client.create(f"{top}/new")
    other.update(top, {"title": "Ours"})

    trial = other.workspaces.merge("default", top, dry_run=True)
    assert (trial.created, trial.conflict_count, other.find(f"{top}/new")) == (1, 1, None)
    assert [(each.path, each.kind, each.property) for each in trial.conflicts] == [(top, "property", "title")]

    assert other.workspaces.merge("default", top, prefer="theirs").conflicts == ()
    assert other.get(top).properties == {"title": "Theirs"}


def test_a_version_keeps_nodes_and_bytes_as_they_were(other, top):
    other.write(f"{top}/part/a.txt", "first draft", parents=True)
    version = other.versions.check_in(top, comment="Draft", labels=["draft"])
    assert (version.name, version.comment, version.labels, version.node_count) == (
        "1.0",
        "Draft",
        ("draft",),
        3,
    )
    other.remove(f"{top}/part", recursive=True)

    assert other.versions.list(top) == [version]
    assert other.versions.get(top, "draft", at="part/a.txt").primary_type == "nt:file"
    assert [node.name for node in other.versions.children(top, "1.0", at="part")] == ["a.txt"]
    with other.versions.read(top, "1.0", at="part/a.txt", offset=6, length=3) as file:
        assert file.read() == b"dra"

    restored = other.versions.restore(top, "draft")
    assert (restored.path, restored.created) == (top, 2)
    assert other.read_bytes(f"{top}/part/a.txt") == b"first draft"


def test_a_removed_node_is_restored_to_a_new_path(client, top):
    client.create(f"{top}/a", {"text": "kept"})
    version = client.versions.check_in(f"{top}/a")
    client.remove(f"{top}/a")

    assert client.versions.read(version, "1.0", property="text").read() == b"kept"
    assert client.versions.restore(version, "1.0", to=f"{top}/b").path == f"{top}/b"


def test_labels_move_and_versions_are_deleted(client, top):
    client.versions.check_in(top, labels=["live"])
    client.versions.check_in(top)
    with pytest.raises(graftway.AlreadyExistsError):
        client.versions.label(top, "1.1", "live")
    assert client.versions.label(top, "1.1", "live", move=True).labels == ("live",)

    client.versions.unlabel(top, "live")
    client.versions.delete(top, "1.0")
    assert [(each.name, each.labels) for each in client.versions.list(top)] == [("1.1", ())]
    for start in (client.versions.read, client.versions.children):
        with pytest.raises(graftway.NotFoundError):
            start(top, "1.0")
