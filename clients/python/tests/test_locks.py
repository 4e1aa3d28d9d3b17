import threading
from datetime import timedelta

import pytest

import graftway

PATIENCE = 60


def test_a_lease_keeps_others_out_until_it_is_released(client, top):
    lock = client.locks.acquire(top, deep=True, owner="ana", ttl=600)
    assert (lock.path, lock.expires - lock.created) == (top, timedelta(minutes=10))
    assert lock.token not in repr(lock)

    with pytest.raises(graftway.RefusedError) as caught:
        client.create(f"{top}/a")
    assert caught.value.reason == "LOCKED"
    client.create(f"{top}/a", lock_tokens=[lock.token])

    refreshed = client.locks.refresh(lock.token, ttl=6000)
    assert (refreshed.owner, refreshed.deep, refreshed.expires > lock.expires) == ("ana", True, True)
    assert client.locks.list(top) == [client.locks.get(f"{top}/a")] == [refreshed]

    client.locks.release(lock.token, target=top)
    assert (client.locks.get(top), client.locks.list(top)) == (None, [])


def test_a_deep_lock_names_the_mounts_that_it_does_not_cover(other, top):
    other.federation.mount("shelf", parent=top)
    assert other.locks.acquire(top, deep=True).uncovered == (f"{top}/shelf",)


def test_a_held_lock_is_released_when_its_block_is_left_by_an_error(client, top):
    with pytest.raises(ZeroDivisionError), client.locks.hold(top, owner="ana") as lock:
        lock.check()
        assert client.locks.get(top).held_by_stream
        client.update(top, {"n": 1}, lock_tokens=[lock.token])
        raise ZeroDivisionError

    assert (client.locks.get(top), lock.ended.is_set()) == (None, True)
    with pytest.raises(graftway.CancelledError, match="released"):
        lock.check()


def test_a_lock_that_is_taken_cannot_be_held(client, top):
    with client.locks.hold(top), pytest.raises(graftway.RefusedError):
        client.locks.hold(top)


def test_a_holder_learns_that_its_lock_was_broken(client, top):
    with client.locks.hold(top) as lock:
        client.locks.force_release(top)
        assert lock.ended.wait(PATIENCE)
        with pytest.raises(graftway.RefusedError) as caught:
            lock.check()
    assert caught.value.reason == "LOCK_LOST"


def test_a_holder_learns_that_its_connection_is_gone(flaky, relay, top):
    with flaky.locks.hold(top) as lock:
        relay.cut()
        assert lock.ended.wait(PATIENCE)
        with pytest.raises(graftway.UnavailableError):
            lock.check()


def test_a_holder_takes_silence_for_a_loss(flaky, relay, top, monkeypatch):
    # Time runs a hundred times as fast, so that the test need not wait for a whole lease.
    timer = threading.Timer
    monkeypatch.setattr(threading, "Timer", lambda seconds, action: timer(seconds / 100, action))

    with flaky.locks.hold(top) as lock:
        relay.drops_replies = True
        assert lock.ended.wait(PATIENCE)
        with pytest.raises(graftway.UnavailableError, match="no longer renews"):
            lock.check()


def test_slips_with_locks_are_named(client, top):
    with pytest.raises(graftway.InvalidError, match="ttl must be 0 or more seconds"):
        client.locks.acquire(top, ttl="10m")
    with pytest.raises(graftway.InvalidError, match="lock_tokens must be a list of strings"):
        client.remove(top, lock_tokens=[client.locks.acquire(top)])
