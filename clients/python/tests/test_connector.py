from contextlib import ExitStack

import pytest

import graftway
from graftway import Path
from graftway.connection import Method
from graftway.connector import Connector, Document, Page, Server
from graftway.v1 import connector_service_pb2 as wire
from graftway.value_codec import properties_to_wire

OPEN = Method("ConnectorService/Open", wire.OpenResponse)
GET = Method("ConnectorService/Get", wire.GetResponse)
GET_MANY = Method("ConnectorService/GetMany", wire.GetManyResponse)
LIST = Method("ConnectorService/List", wire.ListResponse)
LOCATE = Method("ConnectorService/Locate", wire.LocateResponse)
REAL_PATH = Method("ConnectorService/RealPath", wire.RealPathResponse)


class Sample(Connector):
    def __init__(self, greeting="Hello"):
        self.greeting = greeting

    def get(self, path):
        if path.name == "crash":
            raise KeyError("oops")
        if path.name == "quota":
            raise graftway.ExhaustedError("Over the quota.", reason="QUOTA", metadata={"left": "0"})
        answers = {
            "": Document({"greeting": self.greeting}, ttl=1.5),
            "bare": {},
            "odd": Document({"a": {1}}),
        }
        return answers.get(path.name)

    def list(self, path, limit, token):
        return []

    def get_many(self, paths):
        return [self.get(path) for path in paths]

    def locate(self, id):
        return Path() if id == "root" else None


@pytest.fixture
def dial():
    with ExitStack() as stack:

        def connection(server, **options):
            stack.callback(server.close)
            return stack.enter_context(graftway.connect(server.address, retries=0, **options))._connection

        yield connection


def opening(**options):
    return wire.OpenRequest(options=properties_to_wire(options))


def test_options_are_keyword_arguments_and_overriding_is_a_capability(dial):
    plugin = dial(Server(Sample, listen="127.0.0.1:0"))
    with pytest.raises(graftway.UnavailableError) as caught:
        plugin.call(GET, wire.GetRequest(path="/"))
    assert caught.value.reason == "NOT_OPEN"
    with pytest.raises(graftway.InvalidError, match=r"greting.*It takes: greeting"):
        plugin.call(OPEN, opening(greting="Hei"))

    assert plugin.call(OPEN, opening(greeting="Hei")).capabilities == ["locate", "getMany"]
    root, missing = plugin.call(GET_MANY, wire.GetManyRequest(paths=["/", "/none"])).results
    assert (root.document.properties["greeting"].string_value, root.document.ttl_milliseconds) == (
        "Hei",
        1500,
    )
    assert not missing.HasField("document")
    assert [plugin.call(LOCATE, wire.LocateRequest(id=id)).path for id in ("root", "other")] == ["/", ""]

    with pytest.raises(graftway.RefusedError, match="other options"):
        plugin.call(OPEN, opening(greeting="Hola"))


@pytest.mark.parametrize(
    ("name", "reason"),
    [("crash", "UNAVAILABLE"), ("quota", "QUOTA"), ("bare", "CONNECTOR_FAULT"), ("odd", "CONNECTOR_FAULT")],
)
def test_a_failure_says_whose_it_is(dial, name, reason):
    plugin = dial(Server(Sample, listen="127.0.0.1:0"))
    plugin.call(OPEN, opening())
    with pytest.raises(graftway.GraftwayError) as caught:
        plugin.call(GET, wire.GetRequest(path=f"/{name}"))
    assert caught.value.reason == reason


def test_a_plugin_gives_real_paths_and_is_told_what_to_hide(dial):
    class Files(Sample):
        def __init__(self, hidden_paths):
            super().__init__(" ".join(hidden_paths))

        def real_path(self, path):
            return Path.parse(str(path).replace("/current", "/v2"))

    plugin = dial(Server(Files, listen="127.0.0.1:0"))
    assert "realPath" in plugin.call(OPEN, wire.OpenRequest(hidden_paths=["/data", "/key"])).capabilities
    assert plugin.call(REAL_PATH, wire.RealPathRequest(path="/current/a")).path == "/v2/a"
    root = plugin.call(GET, wire.GetRequest(path="/")).document
    assert root.properties["greeting"].string_value == "/data /key"


def test_a_plugin_takes_only_its_token_over_tls(dial, pem):
    cert, key = pem("server.pem"), pem("server.key")
    server = Server(Sample, listen="127.0.0.1:0", token="right", tls=graftway.Tls(cert=cert, key=key))
    tls = graftway.Tls(ca=pem("server-ca.pem"), server_name="localhost")

    assert dial(server, tls=tls, token="right").call(OPEN, opening()).name == "Sample"
    for token in (None, "wrong"):
        with pytest.raises(graftway.UnauthenticatedError):
            dial(server, tls=tls, token=token).call(OPEN, opening())


@pytest.mark.parametrize(
    ("listing", "advice"), [("earth", "list of names"), (Page([], 20), "must be a string")]
)
def test_a_wrong_listing_is_the_plugins_fault(dial, listing, advice):
    class Wrong(Sample):
        def list(self, path, limit, token):
            return listing

    plugin = dial(Server(Wrong, listen="127.0.0.1:0"))
    plugin.call(OPEN, opening())
    with pytest.raises(graftway.GraftwayError, match=advice):
        plugin.call(LIST, wire.ListRequest(path="/"))


def test_a_plugin_does_not_listen_beyond_loopback_unguarded():
    with pytest.raises(graftway.RefusedError, match="Set token"):
        Server(Sample, listen="0.0.0.0:0")
