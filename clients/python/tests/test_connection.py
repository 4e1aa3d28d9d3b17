import gc
import random
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

import graftway


def test_a_commit_whose_reply_is_lost_is_applied_once(client, flaky, relay, top):
    flaky.update(top, {"n": 0})
    relay.drops_replies = True

    with ThreadPoolExecutor() as threads:
        commit = threads.submit(flaky.update, top, increment={"n": 1})
        while client.get(top).properties["n"] == 0 and not commit.done():
            time.sleep(0.01)
        relay.cut()

    assert commit.result().path == top
    assert client.get(top).properties["n"] == 1


def test_a_watch_goes_on_where_it_was_cut_off(client, flaky, relay, top):
    losses = []
    with flaky.watch(top, on_disconnect=losses.append) as events:
        assert next(events).type == "ready"
        relay.cut()
        client.create(f"{top}/meanwhile")

        event = next(event for event in events if event.type != "ready")
    assert (event.type, event.path) == ("created", f"{top}/meanwhile")
    assert [loss.kind for loss in losses] == ["unavailable"]


def test_a_download_goes_on_unless_the_bytes_changed(client, flaky, relay, top):
    data = random.Random(4).randbytes(40_000_000)
    client.write(f"{top}/big", data)

    with flaky.read(f"{top}/big", offset=5, length=39_000_000) as file:
        head = file.read(1000)
        relay.cut()
        is_whole = head + file.read() == data[5:39_000_005]
    assert is_whole

    with flaky.read(f"{top}/big") as file:
        relay.cut()
        client.write(f"{top}/big", b"other")
        for _ in range(2):
            with pytest.raises(graftway.ConflictError):
                file.read()


def test_a_gateway_that_is_not_there_is_named(flaky, relay):
    relay.close()
    for call in (lambda: flaky.get("/"), lambda: next(flaky.watch("/"))):
        with pytest.raises(graftway.UnavailableError, match=f"No gateway answers at {relay.address}"):
            call()


def test_a_timeout_ends_a_call(flaky, relay):
    relay.drops_replies = True
    with pytest.raises(graftway.DeadlineError):
        flaky.get("/", timeout=0.1)


def test_closing_ends_watches_and_later_calls(flaky, top):
    events = flaky.watch(top)
    next(events)
    threading.Timer(0.05, flaky.close).start()

    assert list(events) == []
    with pytest.raises(graftway.CancelledError):
        flaky.get("/")


def test_a_stream_that_reads_is_started_again_after_a_loss(client, flaky, relay, top):
    client.versions.check_in(top)
    flaky.get(top)
    relay.drops_replies = True
    threading.Timer(0.1, relay.cut).start()
    assert [version.name for version in flaky.versions.list(top)] == ["1.0"]


def test_a_loop_that_is_left_lets_go_of_its_stream_without_the_garbage_collector(client, top):
    gc.disable()
    try:
        for start in (lambda: client.watch(top), lambda: client.query("SELECT * FROM [/shelf/books]")):
            items = start()
            next(items)
            stream = weakref.ref(items._stream)
            del items
            assert stream() is None
    finally:
        gc.enable()


def test_closing_the_client_of_another_workspace_leaves_the_connection_open(flaky):
    with flaky.in_workspace("default"):
        pass
    assert flaky.get("/").path == "/"


@pytest.mark.parametrize("address", ["http://ada:hunter2@localhost", "localhost:0", "localhost:99999"])
def test_a_wrong_address_is_refused_without_its_secrets(address):
    with pytest.raises(graftway.InvalidError, match="HOST:PORT") as caught:
        graftway.connect(address)
    assert "hunter2" not in str(caught.value)
