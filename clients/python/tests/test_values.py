import math
import random
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from graftway import Binary, ExhaustedError, InvalidError, Name, Path, Tagged, Uri, WeakReference

SCALARS = [
    *(None, True, False, "", "é😀\0", 0, 2**63 - 1, -(2**63), 5.0, -0.0, math.inf, math.nan, Decimal("1.10")),
    *(datetime(1969, 12, 31, 23, 59, 59, 500_000, UTC), datetime(1, 1, 1, tzinfo=UTC)),
    *(Name("jcr:content"), Uri("urn:a"), WeakReference("other:1"), Path.parse("../b[2]"), Tagged("oid", "1")),
]


def random_value(rng, depth):
    kind = rng.randrange(3) if depth else 0
    if kind == 0:
        return rng.choice(SCALARS)
    items = [random_value(rng, depth - 1) for _ in range(rng.randrange(4))]
    return items if kind == 1 else dict(zip(["", "$ne", "a.b"], items, strict=False))


def exactly(value):
    """Equality alone takes True for 1, 5.0 for 5 and 1.10 for 1.1."""
    if isinstance(value, dict):
        return {name: exactly(item) for name, item in value.items()}
    return [exactly(item) for item in value] if isinstance(value, list) else (type(value), repr(value))


def test_every_value_comes_back_with_its_type(client, top):
    rng = random.Random(1)
    properties = {"all": SCALARS, **{f"p{i}": random_value(rng, 4) for i in range(200)}}
    client.update(top, properties)
    assert exactly(client.get(top).properties) == exactly(properties)


def nested(depth):
    return {"inner": nested(depth - 1)} if depth else "core"


def test_values_nest_past_the_limit_of_protobuf_parsers(client, top):
    client.update(top, {"deep": nested(128)})
    assert client.get(top).properties["deep"] == nested(128)

    with pytest.raises(ExhaustedError, match="deeper than 128"):
        client.update(top, {"deep": nested(200)})


def test_bytes_become_a_binary(client, top):
    client.update(top, {"icon": b"\0\xff"})
    icon = client.get(top).properties["icon"]
    assert isinstance(icon, Binary) and icon.size == 2
    assert client.read_bytes(top, property="icon") == b"\0\xff"


@pytest.mark.parametrize(
    "value", [2**63, datetime(2020, 1, 1), date(2020, 1, 1), {1: 2}, {1}, Decimal("NaN"), "\udce9"], ids=ascii
)
def test_what_cannot_be_a_value_is_named(client, top, value):
    with pytest.raises(InvalidError, match="Property 'odd'"):
        client.update(top, {"odd": value})


def test_any_name_survives_a_path_as_the_gateway_prints_it(client, top):
    rng = random.Random(2)
    names = {
        "".join(rng.choices(["a", "[", "]", "[2]", "[0]", "%", " ", "\n", "٣"], k=rng.randint(1, 3)))
        for _ in range(60)
    }
    for name in sorted(names):
        path = Path.parse(top) / name
        assert client.create(path).path == str(path)
        assert Path.parse(str(path)) == path
    assert {node.name for node in client.list(top)} == names
