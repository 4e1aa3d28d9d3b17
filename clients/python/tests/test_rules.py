"""Types, namespaces, schemas and references."""

import json

import pytest

import graftway
from graftway import Create, Reference, WeakReference

CARS = """<car = 'urn:cars'>
[car:Car] > nt:unstructured
  - rating (long) < '[1,5]'
  - maker (string) = 'Citroën' autocreated
"""
ORDER = {"type": "object", "properties": {"total": {"$ref": "amount.json"}}}
NOTE = """<?xml version="1.0" encoding="ISO-8859-1"?>
<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema"><xs:element name="café" type="xs:int"/></xs:schema>"""


def test_a_type_binds_nodes_until_it_is_unregistered(client, top):
    assert client.types.register(CARS).added == ("car:Car",)
    assert client.types.register(client.types.cnd(["car:Car"])).unchanged == ("car:Car",)
    assert client.types.register(CARS.replace("[1,5]", "[1,6]")).changed == ("car:Car",)
    assert [(each.name, each.supertypes) for each in client.types.list()] == [
        ("car:Car", ("nt:unstructured",))
    ]

    with pytest.raises(graftway.InvalidError, match="rating"):
        client.create(f"{top}/car", {"rating": 9}, type="car:Car")
    client.types.unregister(["car:Car"])
    assert client.types.list() == []


def test_built_in_types_are_listed_on_request(client):
    title = next(each for each in client.types.list(built_in=True) if each.name == "mix:title")
    assert (title.mixin, title.abstract, title.built_in) == (True, False, True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_cnd_file_reads_the_same_however_it_was_saved(client, tmp_path, encoding):
    (tmp_path / "cars.cnd").write_text(CARS, encoding, newline="\r\n")
    client.types.register(tmp_path / "cars.cnd")
    assert "Citroën" in client.types.cnd()
    client.types.unregister(["car:Car"])


@pytest.mark.parametrize(
    ("data", "message"),
    [(CARS.encode("cp1252"), r"cars\.cnd:4: .*Save it as UTF-8"), (b"\n[", r"cars\.cnd:2")],
)
def test_a_faulty_cnd_file_is_named_with_its_line(client, tmp_path, data, message):
    (tmp_path / "cars.cnd").write_bytes(data)
    with pytest.raises(graftway.InvalidError, match=message):
        client.types.register(tmp_path / "cars.cnd")


def test_a_namespace_comes_and_goes(client):
    client.types.register_namespace("boat", "urn:boats")
    assert client.types.namespaces()["boat"] == "urn:boats"
    client.types.unregister_namespace("boat")
    assert "boat" not in client.types.namespaces()


def test_a_schema_binds_its_workspace_until_it_is_unbound(client, other, top):
    binding = other.schemas.bind(top, ORDER, includes={"amount.json": {"minimum": 0}}, depth=1)
    assert (binding.path, binding.kind, binding.depth) == (top, "json", 1)
    assert [each.path for each in other.schemas.list()] == [top]
    assert [json.loads(each.schema) for each in other.schemas.at(top)] == [ORDER]

    with pytest.raises(graftway.InvalidError) as caught:
        other.create(f"{top}/order", {"total": -1})
    assert caught.value.reason == "SCHEMA_VIOLATION"

    client.create(f"{top}/order", {"total": -1})
    other.schemas.unbind(top)
    assert other.schemas.list() == []


def test_what_exists_is_checked_unless_it_is_skipped(client, top):
    client.write(f"{top}/a.yaml", "[]")
    with pytest.raises(graftway.RefusedError):
        client.schemas.bind(top, {"type": "object"}, files="*.yaml")

    client.schemas.bind(top, {"type": "object"}, files="*.yaml", skip_existing=True)
    client.schemas.bind(top, {"type": "object"}, files="*.json")
    client.schemas.unbind(top, files="*.json")
    assert [(each.files, each.depth) for each in client.schemas.at(top)] == [("*.yaml", None)]


def test_an_xsd_file_is_read_in_the_encoding_that_it_declares(client, top, tmp_path):
    (tmp_path / "note.xsd").write_text(NOTE, "latin-1")
    assert client.schemas.bind(top, tmp_path / "note.xsd").kind == "xsd"
    assert client.write(f"{top}/a.xml", "<café>1</café>").path == f"{top}/a.xml"


def test_referrers_come_in_pages_and_by_strength(client, top):
    key = client.get(top).key
    links = {"a": WeakReference(key), "b": Reference(key), "c": Reference(key)}
    client.commit(Create(f"{top}/{name}", {"to": link}) for name, link in links.items())

    found = [(each.path[-1], each.properties, each.weak) for each in client.referrers(top, page_size=1)]
    assert found == [("b", ("to",), False), ("c", ("to",), False), ("a", ("to",), True)]
    assert [client.get(each).name for each in client.referrers(top, strength="weak")] == ["a"]
    with pytest.raises(graftway.InvalidError, match="'strong', 'weak'"):
        next(client.referrers(top, strength="firm"))
