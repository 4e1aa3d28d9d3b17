import io
import json
import random
from decimal import Decimal

import pytest

import graftway

MENU = '<?xml version="1.0" encoding="ISO-8859-1"?><menu dish="crème"/>'


@pytest.mark.parametrize("view", ["system", "json"])
def test_an_export_imports_as_an_equal_tree(client, other, top, view):
    properties, data = {"big": 2**63 - 1, "price": Decimal("1.10")}, random.Random(5).randbytes(600_000)
    client.create(f"{top}/a", properties)
    client.write(f"{top}/a/file", data)

    progress = []
    with client.export_tree(f"{top}/a", view=view) as file:
        imported = other.import_tree("/new", file, name="b", parents=True, on_progress=progress.append)

    assert (imported.paths, imported.view, imported.node_count) == (("/new",), view, 2)
    assert other.get("/new/b").properties == properties
    assert other.read_bytes("/new/b/file") == data
    assert progress[-1] > len(data)


def test_an_export_can_leave_out_levels_and_binaries(client, top):
    client.write(f"{top}/file", bytes(100_000))
    assert "file" not in json.dumps(json.load(client.export_tree(top, view="json", depth=0)))
    assert len(client.export_tree(top, view="document", skip_binaries=True).read()) < 10_000


def test_a_faulty_export_fails_where_it_is_started(client, top):
    with pytest.raises(graftway.NotFoundError):
        client.export_tree(f"{top}/none")
    with pytest.raises(graftway.InvalidError, match="'system', 'document', 'json'"):
        client.export_tree(top, view="xml")


def test_an_export_that_is_cut_off_never_seems_to_end(client, flaky, relay, top):
    client.write(f"{top}/big", bytes(30_000_000))
    with flaky.export_tree(top) as file:
        relay.cut()
        for _ in range(2):
            with pytest.raises(graftway.UnavailableError):
                file.read()


@pytest.mark.parametrize("content", [MENU, io.StringIO(MENU), [MENU[:50], MENU[50:]], MENU.encode("latin-1")])
def test_text_and_bytes_import_alike_whatever_they_declare(client, top, content):
    assert client.import_tree(top, content).view == "document"
    assert client.get(f"{top}/menu").properties == {"dish": "crème"}


def test_a_file_is_named_in_errors_and_read_in_the_encoding_given(client, top, tmp_path):
    file = tmp_path / "menu.xml"
    file.write_text("<menu>")
    with pytest.raises(graftway.InvalidError, match=r"menu\.xml"):
        client.import_tree(top, file)

    file.write_text('<menu dish="寿司"/>', "shift_jis")
    client.import_tree(top, file, view="document", encoding="shift_jis")
    assert client.get(f"{top}/menu").properties == {"dish": "寿司"}


@pytest.mark.parametrize("view", ["data", None])
def test_any_json_imports_as_data(client, top, view):
    assert client.import_tree(top, '{"shop": {"open": true}}', view=view, name="town").view == "data"
    assert client.get(f"{top}/town/shop").properties == {"open": True}


def test_a_uuid_clash_is_settled_as_asked(client, top):
    client.create(f"{top}/a", mixins=["mix:referenceable"])
    file = client.export_tree(f"{top}/a").read()

    with pytest.raises(graftway.AlreadyExistsError) as caught:
        client.import_tree(top, file, name="b", uuid_clash="fail")
    assert caught.value.reason == "UUID_CLASH"

    imported = client.import_tree(top, file, sibling=True)
    assert (imported.paths, imported.clash_count) == ((f"{top}/a[2]",), 1)


def test_an_import_whose_content_raises_stores_nothing(client, top):
    def content():
        yield b"<whole/>"
        raise OSError("The disk failed.")

    with pytest.raises(OSError, match="The disk failed"):
        client.import_tree(top, content())
    assert list(client.list(top)) == []
