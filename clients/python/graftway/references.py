"""References, followed backwards."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

from graftway.arguments import MAX_INT32, check_choice, check_count
from graftway.connection import Connection, Method
from graftway.nodes import Target, target_fields
from graftway.v1 import reference_service_pb2 as wire

_LIST = Method("ReferenceService/ListReferrers", wire.ListReferrersResponse)

Strength: TypeAlias = Literal["strong", "weak"]
_STRENGTHS: dict[Strength | None, "wire.ReferenceStrength.ValueType"] = {
    "strong": wire.REFERENCE_STRENGTH_STRONG,
    "weak": wire.REFERENCE_STRENGTH_WEAK,
    None: wire.REFERENCE_STRENGTH_UNSPECIFIED,
}


@dataclass(frozen=True)
class Referrer:
    key: str
    path: str
    properties: tuple[str, ...]
    """Those that hold the references."""
    weak: bool


def list_referrers(
    connection: Connection, target: Target, strength: Strength | None, page_size: int, timeout: float | None
) -> Iterator[Referrer]:
    request = wire.ListReferrersRequest(
        **target_fields(target),
        strength=check_choice(strength, _STRENGTHS, "strength"),
        page_size=check_count(page_size, "page_size", MAX_INT32),
        workspace=connection.workspace,
    )
    while True:
        page = connection.call_with_retry(_LIST, request, timeout)
        for each in page.referrers:
            yield Referrer(each.key, each.path, tuple(each.properties), each.weak)

        request.page_token = page.next_page_token
        if not request.page_token:
            return
