"""Parses ELAN's annotation files (.eaf), which are XML."""

from __future__ import annotations

import io
import re
from dataclasses import dataclass, field
from itertools import pairwise
from urllib.parse import unquote
from xml.sax import ContentHandler, InputSource, SAXParseException
from xml.sax.xmlreader import AttributesImpl, Locator

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from vtools.core.errors import VtoolsError
from vtools.core.messages import warn_aggregated
from vtools.formats.files.text import nfc, parse_time, quoted
from vtools.formats.foreign.textgrid import Grid, Interval, Tier

_UNIT = "milliseconds"
_UNTIMED = 0.0, 0.0


@dataclass
class _Annotation:
    """An annotation element. Indexing gives an XML attribute, or '' if it is absent."""

    line: int
    attributes: dict[str, str]
    text: list[str] = field(default_factory=list)

    @property
    def id(self) -> str:
        return self["ANNOTATION_ID"]

    def __getitem__(self, key: str) -> str:
        return self.attributes.get(key, "")


class _Document(ContentHandler):
    """A SAX handler that collects the time slots, the linked media and the tiers."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name, self.root = name, ""
        self.slots: dict[str, float | None] = {}
        self.origins: dict[str, float] = {}  # each linked media file's TIME_ORIGIN, in seconds
        self.sound_files: list[str] = []  # those of them that are not videos
        self.tiers: list[tuple[dict[str, str], list[_Annotation]]] = []
        self._tiers_by_id: dict[str, dict[str, str]] = {}
        self._text: list[str] | None = None

    def setDocumentLocator(self, locator: Locator) -> None:  # noqa: N802
        self._locator = locator

    @property
    def line(self) -> int:
        return self._locator.getLineNumber() or 1

    def startElement(self, name: str, attrs: AttributesImpl) -> None:  # noqa: N802
        self.root = self.root or name
        if name == "TIME_SLOT":
            self.slots[attrs.get("TIME_SLOT_ID", "")] = self._seconds(attrs.get("TIME_VALUE"))
        elif name == "HEADER" and (unit := attrs.get("TIME_UNITS") or _UNIT) != _UNIT:
            raise VtoolsError(
                f"{self.name}:{self.line}: its TIME_UNITS are {quoted(unit)}; only {_UNIT} are read"
            )
        elif name == "MEDIA_DESCRIPTOR":
            file = nfc(re.split(r"[/\\]", unquote(attrs.get("MEDIA_URL", "")))[-1])
            self.origins[file] = self._seconds(attrs.get("TIME_ORIGIN")) or 0.0
            if attrs.get("MIME_TYPE", "").startswith("audio") or file.lower().endswith(".wav"):
                self.sound_files.append(file)
        elif name == "TIER":
            self.tiers.append((dict(attrs.items()), []))
            self._tiers_by_id[attrs.get("TIER_ID", "")] = self.tiers[-1][0]
        elif name in ("ALIGNABLE_ANNOTATION", "REF_ANNOTATION") and self.tiers:
            self.tiers[-1][1].append(_Annotation(self.line, dict(attrs.items())))
        elif name == "ANNOTATION_VALUE" and self.tiers and self.tiers[-1][1]:
            self._text = self.tiers[-1][1][-1].text

    def characters(self, content: str) -> None:
        if self._text is not None:
            self._text.append(content)

    def endElement(self, name: str) -> None:  # noqa: N802
        self._text = None

    def lineage(self, tier: dict[str, str]) -> list[dict[str, str]]:
        """Return a tier's attributes, then its parent's, and so on."""
        tiers = [tier]
        while tiers[-1].get("PARENT_REF") in self._tiers_by_id and len(tiers) < 100:
            tiers.append(self._tiers_by_id[tiers[-1]["PARENT_REF"]])
        return tiers

    def _seconds(self, milliseconds: str | None) -> float | None:
        if milliseconds is None:
            return None
        return parse_time(milliseconds, f"{self.name}:{self.line}") / 1000


def xml_encoding(content: bytes) -> str | None:
    """Return a non-Unicode encoding that the prolog declares, as in encoding="ISO-8859-2"."""
    match = re.match(rb"""<\?xml[^>]*encoding=["']((?:iso-8859|windows)-\d+)["']""", content, re.I)
    return match[1].decode() if match else None


def parse_eaf(text: str, name: str, audio: str = "") -> Grid:
    """Parse a file. Times are those of the linked file named `audio`, which may have an offset."""
    document = _parse_xml(text, name)
    times = _TimeResolver(document)
    if origin := _time_origin(document, nfc(audio)):
        warn_aggregated("ELAN links a recording with an offset, which is added to the times", name)
    tiers = []
    for attributes, elements in document.tiers:
        intervals, fault = [], ""
        for annotation in elements:
            if annotation.id not in times.bounds:
                fault = fault or f"{name}:{annotation.line}: the annotation is tied to no time"
            start, end = (round(t + origin, 9) for t in times.bounds.get(annotation.id, _UNTIMED))
            intervals.append(Interval(start, end, "".join(annotation.text), annotation.line))
        is_interpolated = any(annotation.id in times.interpolated for annotation in elements)
        # A dependent tier inherits its parent's participant, unless it has its own.
        participants = (
            tier.get("PARTICIPANT", "").strip() for tier in document.lineage(attributes)
        )
        title, speaker = attributes.get("TIER_ID", ""), next(filter(None, participants), "")
        tiers.append(Tier(title, intervals, speaker, 0, is_interpolated, fault))
    return Grid(tiers)


def _time_origin(document: _Document, audio: str) -> float:
    """Return the offset of the linked file that `audio` is, though it may have been renamed."""
    linked, stem = document.origins, audio.rpartition(".")[0]
    same_stem = [file for file in linked if file.rpartition(".")[0] == stem]
    files = [audio] if audio in linked else same_stem[:1] or document.sound_files or list(linked)
    if len(origins := {linked[file] for file in files}) > 1:
        cause = (
            "ELAN links recordings with different offsets, and none by this name, so none is added"
        )
        warn_aggregated(cause, f"{audio} in {document.name}")
    return origins.pop() if len(origins) == 1 else 0.0


def _parse_xml(text: str, name: str) -> _Document:
    document, source, parser = _Document(name), InputSource(), create_parser(forbid_dtd=True)
    source.setCharacterStream(io.StringIO(text.lstrip()))
    parser.setContentHandler(document)
    try:
        parser.parse(source)
    except SAXParseException as error:
        fault = f"damaged or cut short: {error.getMessage()}"
        raise VtoolsError(f"{name}:{error.getLineNumber()}: {fault}") from None
    except DefusedXmlException:
        raise VtoolsError(f"{name}:{document.line}: XML entities and DTDs are refused") from None
    if document.root != "ANNOTATION_DOCUMENT":
        raise VtoolsError(f"{name}:1: not an ELAN file")
    return document


class _TimeResolver:
    """Works out each annotation's start and end. Unaligned ones divide the time evenly, as in ELAN."""

    def __init__(self, document: _Document) -> None:
        self._slots = dict(document.slots)
        self.bounds: dict[str, tuple[float, float]] = {}
        self.interpolated: set[str] = set()
        children: dict[str, list[list[_Annotation]]] = {}
        aligned = []
        # Parents come first, because their children divide what the parents have divided.
        for _, elements in sorted(document.tiers, key=lambda t: len(document.lineage(t[0]))):
            by_parent: dict[str, list[_Annotation]] = {}
            for annotation in elements:
                by_parent.setdefault(annotation["ANNOTATION_REF"], []).append(annotation)
            aligned.append(by_parent.pop("", []))
            for parent, siblings in by_parent.items():
                children.setdefault(parent, []).append(siblings)
        for elements in aligned:
            self._fill_slots(elements)
        for annotation in (annotation for elements in aligned for annotation in elements):
            slots = annotation["TIME_SLOT_REF1"], annotation["TIME_SLOT_REF2"]
            start, end = map(self._slots.get, slots)
            if start is not None and end is not None:
                self.bounds[annotation.id] = start, end
                if None in map(document.slots.get, slots):
                    self.interpolated.add(annotation.id)
        pending = list(self.bounds)
        while pending:
            for siblings in children.pop(parent := pending.pop(), []):
                pending += self._subdivide(parent, siblings)

    def _fill_slots(self, elements: list[_Annotation]) -> None:
        """Interpolate the time slots without a value along each chain of adjacent annotations."""
        following = {element["TIME_SLOT_REF1"]: element["TIME_SLOT_REF2"] for element in elements}
        for first in [slot for slot in following if self._slots.get(slot) is not None]:
            slots = [first, following.pop(first)]
            while self._slots.get(slots[-1]) is None and slots[-1] in following:
                slots.append(following.pop(slots[-1]))
            start, end = self._slots[first], self._slots.get(slots[-1])
            if start is not None and end is not None:
                times = _even_bounds(start, end, len(slots) - 1)
                self._slots.update(zip(slots, times, strict=True))

    def _subdivide(self, parent: str, siblings: list[_Annotation]) -> list[str]:
        """Divide a parent's time evenly among its reference annotations, and return their ids."""
        successor = {sibling["PREVIOUS_ANNOTATION"]: sibling.id for sibling in siblings}
        order = [""]
        while order[-1] in successor:
            order.append(successor.pop(order[-1]))
        ids = order[1:] if len(order) > len(siblings) else [sibling.id for sibling in siblings]
        times = _even_bounds(*self.bounds[parent], len(ids))
        self.bounds.update(zip(ids, pairwise(times), strict=True))
        self.interpolated.update(ids if len(ids) > 1 or parent in self.interpolated else ())
        return ids


def _even_bounds(start: float, end: float, parts: int) -> list[float]:
    return [*(start + (end - start) * part / parts for part in range(parts)), end]
