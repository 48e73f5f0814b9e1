"""XML headers, parsed without entities or a DTD."""

from __future__ import annotations

from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException, ElementTree

from dshlab.errors import DshlabError, finite
from dshlab.io.recording import damaged
from dshlab.io.samples import foreign_parser


def parse(text: bytes) -> Element:
    with foreign_parser():
        try:
            return ElementTree.fromstring(text, forbid_dtd=True)
        except DefusedXmlException as error:
            raise DshlabError(
                "its XML declares a DTD or entities, as no instrument does"
            ) from error


def text_of(parent: Element, tag: str, default: str | None = None) -> str:
    """The text of the nearest element named `tag` below `parent`, in any namespace."""
    text = parent.findtext(f"{{*}}{tag}") or parent.findtext(f".//{{*}}{tag}") or default
    if text is None:
        raise damaged(f"its XML lacks {tag}")
    return text.strip()


def number_of(parent: Element, tag: str) -> float | None:
    text = text_of(parent, tag, "")
    return finite(tag, float(text)) if text else None
