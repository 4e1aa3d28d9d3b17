"""A connector's answers as protobuf messages."""

from collections.abc import Sequence

from graftway.arguments import check_names
from graftway.connector.contract import Child, Document, Page
from graftway.errors import GraftwayError
from graftway.v1 import connector_service_pb2 as wire
from graftway.value_codec import properties_to_wire


def fault(what: str) -> GraftwayError:
    """A wrong answer is the plugin's fault, not that of the client who asked."""
    return GraftwayError(f"The plugin broke the connector contract. {what}", reason="CONNECTOR_FAULT")


def document_to_wire(document: Document | None) -> wire.Document | None:
    if document is None:
        return None
    if not isinstance(document, Document):
        raise fault(f"It gave a {type(document).__name__}: put the properties in a Document.")

    try:
        return wire.Document(
            type=document.type,
            mixins=check_names(document.mixins, "mixins"),
            properties=properties_to_wire(document.properties),
            id=document.id,
            parent_id=document.parent_id,
            version=document.version,
            ttl_milliseconds=None if document.ttl is None else document.ttl * 1000,
            queryable=None if document.queryable else False,
            leaf=document.leaf,
        )
    except (GraftwayError, TypeError) as error:
        raise fault(str(error)) from error


def page_to_wire(listing: Page | Sequence[Child | str]) -> wire.ChildPage:
    page = listing if isinstance(listing, Page) else Page(listing)
    if isinstance(page.children, str):
        raise fault("It listed one string: give a list of names.")
    if not isinstance(page.next, str | None):
        raise fault(f"A page's token must be a string, not a {type(page.next).__name__}.")

    return wire.ChildPage(children=[_child_to_wire(child) for child in page.children], next=page.next)


def _child_to_wire(child: Child | str) -> wire.Child:
    if isinstance(child, str):
        return wire.Child(name=child)
    if isinstance(child, Child):
        return wire.Child(name=child.name, index=child.index, document=document_to_wire(child.document))
    raise fault(f"A child must be a name or a Child, not a {type(child).__name__}.")
