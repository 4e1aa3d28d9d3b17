"""`npm run test:interop` runs these against a real gateway, whose address is in GRAFTWAY_SERVER."""

import os
import pathlib
import socket
import threading
import uuid
from contextlib import suppress

import pytest

import graftway


@pytest.fixture(scope="session")
def client():
    with graftway.connect(os.environ["GRAFTWAY_SERVER"]) as connected:
        yield connected


@pytest.fixture
def top(client):
    """The path of a new node in the gateway's own tree."""
    return client.create(f"/{uuid.uuid4()}").path


@pytest.fixture
def pem():
    """The file of a certificate or key that was made for this run."""
    return lambda name: pathlib.Path(os.environ["CERTIFICATES"], name)


@pytest.fixture
def other(client, top):
    """A client in a new workspace, which has a clone of `top`."""
    name = client.workspaces.create(str(uuid.uuid4())).name
    there = client.in_workspace(name)
    there.workspaces.clone("default", top)
    yield there
    client.workspaces.delete(name)


class Relay:
    """Passes connections on to the gateway, and cuts them on request."""

    def __init__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets = []
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.drops_replies = False
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        sockets, self._sockets = self._sockets, []
        self.drops_replies = False
        for each in sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()

    def close(self):
        self._sockets.append(self._listener)
        self.cut()

    def _accept(self):
        host, port = os.environ["GRAFTWAY_SERVER"].split(":")
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                far = socket.create_connection((host, int(port)))
                self._sockets += [near, far]
                threading.Thread(target=self._pump, args=(near, far, False), daemon=True).start()
                threading.Thread(target=self._pump, args=(far, near, True), daemon=True).start()

    def _pump(self, source, target, is_reply):
        with suppress(OSError):
            while data := source.recv(65536):
                if not (is_reply and self.drops_replies):
                    target.sendall(data)


@pytest.fixture
def relay():
    opened = Relay()
    yield opened
    opened.close()


@pytest.fixture
def flaky(relay):
    """A client whose connection `relay` can cut."""
    with graftway.connect(relay.address) as connected:
        yield connected
