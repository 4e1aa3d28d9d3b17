"""Indexes and sequencers. The gateway has a rule from `/inbox/*.json` to `/derived`."""

import pytest

import graftway
from graftway import Index
from graftway.polling import Polling


def test_an_index_is_built_listed_and_deleted(client):
    progress = []
    assert client.indexes.create("rank", wait=True, on_progress=progress.append) == Index("rank", "ready", 0)
    assert {index.state for index in progress} <= {"building"}
    assert client.indexes.list() == [client.indexes.create("rank")]

    client.indexes.delete("rank")
    assert client.indexes.list() == []


def test_sequenced_files_are_counted_listed_and_retried(client):
    client.write("/inbox/good.json", '{"a": 1}', parents=True)
    client.write("/inbox/bad.json", "{")

    [rule] = client.sequencers.settled()
    assert (rule.sequencer, rule.output, rule.done, rule.failed) == ("json", "/derived", 1, 1)

    [failed] = client.sequencers.files()
    assert (failed.input, failed.state, "bad.json" in failed.message) == ("/inbox/bad.json", "failed", True)
    [done] = client.sequencers.files("/inbox/good.json", all=True)
    assert (done.output, done.state, done.node_count) == ("/derived/good.json", "done", 1)

    assert client.sequencers.retry("/inbox/good.json") == 0
    assert client.sequencers.retry(all=True) == 2


def test_one_timeout_bounds_a_whole_wait(client):
    polling = Polling(client._connection, 0.15)
    with pytest.raises(graftway.DeadlineError, match="Still at work, and the timeout"):
        for _ in range(3):
            polling.pause("Still at work")
