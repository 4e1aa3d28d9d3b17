import datetime
import io
import math
import random
import threading

import pytest

import graftway
from graftway import Create, Key, Remove, Update


def test_a_node_is_found_by_path_key_or_itself(client):
    node = client.get("/shelf/books/emma")
    assert (node.name, node.properties) == ("emma", {"year": 1815})
    assert client.get(Key(node.key)).path == client.get(node).path == "/shelf/books/emma"
    assert (client.get(node.path).cache, client.get(node.path, max_age=0).cache) == ("hit", "miss")
    assert client.find("/shelf/none") is None


def test_pages_and_batches_give_every_node(client, top):
    paths = [f"{top}/n{i}" for i in range(120)]
    client.commit(Create(path) for path in paths)

    assert [node.path for node in client.list(top, page_size=50)] == paths
    *found, missing = client.get_many([*paths, f"{top}/none"])
    assert [node.path for node in found] == paths
    assert isinstance(missing, graftway.NotFoundError)


def test_a_walk_gives_each_node_before_its_children_with_the_chosen_properties(client, top):
    client.create(f"{top}/a/b", {"n": 1, "m": 2, "text": "x" * 5_000_000}, parents=True)
    client.create(f"{top}/c")

    assert [node.name for node in client.walk(top, batch_size=1, properties=[])] == ["a", "b", "c"]
    assert [node.name for node in client.walk(top, depth=1)] == ["a", "c"]
    assert [node.properties for node in client.walk(f"{top}/a", properties=["n"])] == [{"n": 1}]
    [large] = client.walk(f"{top}/a", properties=["n", "text"])
    assert sorted(large.properties) == ["n", "text"]
    with pytest.raises(graftway.NotFoundError):
        next(client.walk(f"{top}/none"))


def test_a_node_past_four_megabytes_is_whole_in_a_listing(client, top):
    client.create(f"{top}/big", {"text": "x" * 5_000_000})
    assert [len(node.properties["text"]) for node in client.list(top)] == [5_000_000]
    assert client.get(f"{top}/big", whole=False).omitted_properties == ("text",)


def test_each_write_does_what_it_says(client, top):
    client.create(f"{top}/a/b", {"n": 1, "tags": ["x"], "old": 0}, parents=True)
    client.update(
        f"{top}/a/b",
        {"new": 0},
        unset=["old"],
        increment={"n": 2},
        add_to_list={"tags": ["y"]},
        remove_from_list={"tags": ["x"]},
    )
    client.copy(f"{top}/a/b", f"{top}/c")
    client.move(f"{top}/a/b", f"{top}/d")
    client.reorder(f"{top}/d", "c")
    client.remove(f"{top}/a")

    expected = {"n": 3, "new": 0, "tags": ["y"]}
    assert [(node.name, node.properties) for node in client.list(top)] == [("d", expected), ("c", expected)]


def test_failures_have_their_own_classes(client, top):
    with pytest.raises(graftway.AlreadyExistsError):
        client.create(top)
    with pytest.raises(graftway.ConflictError):
        client.commit([Create(f"{top}/never"), Update(top, set={"a": 1}, etag="old")])
    with pytest.raises(graftway.RefusedError):
        client.remove("/shelf/books/emma")
    with pytest.raises(graftway.NotFoundError, match="elsewhere"):
        client.in_workspace("elsewhere").get("/")
    assert client.find(f"{top}/never") is None


def test_slips_are_caught_before_anything_is_sent(client, top):
    with pytest.raises(graftway.InvalidError, match="not one string"):
        client.update(top, unset="title")
    with pytest.raises(TypeError, match="etg"):
        client.remove(top, etg="1")
    with pytest.raises(graftway.InvalidError, match="offset"):
        client.read(top, offset=-1)
    with pytest.raises(graftway.InvalidError, match="not one string"):
        client.get_many(top)
    with pytest.raises(graftway.InvalidError, match="dictionary, not a str"):
        client.create(top, "name")
    with pytest.raises(graftway.InvalidError, match="Give a datetime"):
        client.update(top, {"born": datetime.date(1775, 12, 16)})


def test_a_local_path_is_written_as_its_file_and_a_dictionary_is_refused(client, top, tmp_path):
    (tmp_path / "a.txt").write_bytes(b"from disk")
    client.write(f"{top}/a.txt", tmp_path / "a.txt")

    with pytest.raises(FileNotFoundError):
        client.write(f"{top}/a.txt", tmp_path / "missing")
    with pytest.raises(graftway.InvalidError, match="dict"):
        client.write(f"{top}/a.txt", {"meant": "as JSON"})
    assert client.read_bytes(f"{top}/a.txt") == b"from disk"


def test_a_partial_commit_has_an_outcome_for_each_operation(client, top):
    made, failed = client.commit_partial([Create(f"{top}/a"), Remove("/scratch/none")])
    assert made.path == f"{top}/a"
    assert isinstance(failed, graftway.NotFoundError)


def test_bytes_stream_both_ways(client, top):
    data, progress = random.Random(3).randbytes(1_000_000), []
    client.write(f"{top}/a.bin", io.BytesIO(data), on_progress=progress.append)
    client.write(f"{top}/a.bin", ["é", b"!"], append=True)

    with client.read(f"{top}/a.bin") as file:
        assert (file.size, progress[-1]) == (1_000_003, 1_000_000)
        assert file.read(10) + file.read() == data + "é!".encode()
        assert file.read() == b""
    assert client.read_bytes(f"{top}/a.bin", offset=300_000, length=5) == data[300_000:300_005]
    assert client.read_bytes(f"{top}/a.bin", length=5, max_age=60) == data[:5]


def test_content_that_raises_stores_nothing(client, top):
    def content():
        yield b"half"
        raise OSError("The disk failed.")

    with pytest.raises(OSError, match="The disk failed"):
        client.write(f"{top}/half", content())
    assert client.find(f"{top}/half") is None


def test_a_watch_gives_the_kinds_asked_for_and_ends_when_closed(client, top):
    with client.watch(top, kinds=["moved"]) as events:
        assert next(events).type == "ready"
        client.create(f"{top}/a")
        client.move(f"{top}/a", f"{top}/b")
        event = next(events)
        assert (event.type, event.from_path, event.path) == ("moved", f"{top}/a", f"{top}/b")

        threading.Timer(0.05, events.close).start()
        assert list(events) == []


def test_a_query_gives_rows_in_the_order_of_its_columns(client):
    statement = "SELECT year, NAME(b) AS book FROM [/shelf/books] AS b WHERE year < $before"
    result = client.query(statement, {"before": 1900})
    assert [list(row.items()) for row in result] == [[("year", 1815), ("book", "emma")]]
    assert "/shelf/books" in client.explain(statement, {"before": 1900})

    with pytest.raises(graftway.InvalidError) as caught:
        client.query("SELECT FROM")
    assert (caught.value.reason, caught.value.metadata["line"]) == ("QUERY_SYNTAX", "1")


def test_sources_are_mounted_and_unmounted(client, top):
    shelf = next(source for source in client.federation.sources().sources if source.name == "shelf")
    assert (shelf.state, shelf.ttl, shelf.writable) == ("up", math.inf, False)

    mount = client.federation.mount("shelf", external_path="/books", parent=top)
    assert mount in client.federation.mounts()
    assert client.get(f"{top}/books/emma").properties == {"year": 1815}
    assert client.federation.invalidate(source="shelf") > 0

    client.federation.unmount(mount.path)
    assert client.find(mount.path) is None
