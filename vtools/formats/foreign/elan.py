"""ELAN's .eaf files."""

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
from vtools.formats.files.text import nfc, quoted, to_number
from vtools.formats.foreign.textgrid import Grid, Interval, Tier


@dataclass
class _Annotation:
    line: int
    attributes: dict[str, str]
    text: list[str] = field(default_factory=list)

    def __getitem__(self, key: str) -> str:
        return self.attributes.get(key, "")


class _Document(ContentHandler):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name, self.root = name, ""
        self.slots: dict[str, float | None] = {}
        self.origins: dict[str, float] = {}  # where each linked file is at time 0
        self.tiers: list[tuple[dict[str, str], list[_Annotation]]] = []
        self._text: list[str] | None = None

    def setDocumentLocator(self, locator: Locator) -> None:  # noqa: N802
        self._where = locator

    @property
    def line(self) -> int:
        return self._where.getLineNumber() or 1

    def startElement(self, name: str, attrs: AttributesImpl) -> None:  # noqa: N802
        self.root = self.root or name
        if name == "TIME_SLOT":
            self.slots[attrs.get("TIME_SLOT_ID", "")] = self._seconds(attrs.get("TIME_VALUE"))
        elif name == "MEDIA_DESCRIPTOR":
            file = nfc(re.split(r"[/\\]", unquote(attrs.get("MEDIA_URL", "")))[-1])
            self.origins[file] = self._seconds(attrs.get("TIME_ORIGIN")) or 0.0
        elif name == "TIER":
            self.tiers.append((dict(attrs.items()), []))
        elif name in ("ALIGNABLE_ANNOTATION", "REF_ANNOTATION") and self.tiers:
            self.tiers[-1][1].append(_Annotation(self.line, dict(attrs.items())))
        elif name == "ANNOTATION_VALUE" and self.tiers and self.tiers[-1][1]:
            self._text = self.tiers[-1][1][-1].text

    def characters(self, content: str) -> None:
        if self._text is not None:
            self._text.append(content)

    def endElement(self, name: str) -> None:  # noqa: N802
        self._text = None

    def _seconds(self, milliseconds: str | None) -> float | None:
        if milliseconds is None:
            return None
        if (time := to_number(milliseconds)) is None:
            raise VtoolsError(
                f"{self.name}:{self.line}: expected a time, not {quoted(milliseconds)}"
            )
        return time / 1000


def declared_in_prolog(content: bytes) -> str | None:
    """An encoding other than Unicode, as in <?xml version="1.0" encoding="ISO-8859-2"?>."""
    match = re.match(rb"""<\?xml[^>]*encoding=["']((?:iso-8859|windows)-\d+)["']""", content, re.I)
    return match[1].decode() if match else None


def parse_eaf(text: str, name: str, audio: str = "") -> Grid:
    """Times are those of the linked file named `audio`, which may start before the annotation."""
    document = _parsed(text, name)
    times = _Times(document)
    stem = nfc(audio).rpartition(".")[0]
    namesakes = (at for file, at in document.origins.items() if file.rpartition(".")[0] == stem)
    origin = document.origins.get(nfc(audio), next(namesakes, 0.0))
    if origin:
        warn_aggregated("ELAN links a recording with an offset, which is added to the times", name)
    by_id = {own.get("TIER_ID", ""): own for own, _ in document.tiers}
    tiers = []
    for own, members in document.tiers:
        intervals = []
        for each in members:
            start, end = (round(time + origin, 9) for time in times.bounds[each["ANNOTATION_ID"]])
            intervals.append(Interval(start, end, "".join(each.text), each.line))
        guessed = any(x["ANNOTATION_ID"] in times.guessed for x in members)
        tiers.append(Tier(own.get("TIER_ID", ""), intervals, _participant(own, by_id), 0, guessed))
    return Grid(tiers)


def _parsed(text: str, name: str) -> _Document:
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


def _participant(tier: dict[str, str], by_id: dict[str, dict[str, str]]) -> str:
    """A dependent tier's is its parent's, unless it has its own."""
    for _ in range(min(len(by_id), 100)):
        if tier.get("PARTICIPANT", "").strip() or tier.get("PARENT_REF") not in by_id:
            break
        tier = by_id[tier["PARENT_REF"]]
    return tier.get("PARTICIPANT", "").strip()


class _Times:
    """Each annotation's bounds. Where ELAN has none, it shares the time out evenly, and so do we."""

    def __init__(self, document: _Document) -> None:
        self._name, self._slots = document.name, dict(document.slots)
        self.bounds: dict[str, tuple[float, float]] = {}
        self.guessed: set[str] = set()
        children: dict[str, list[list[_Annotation]]] = {}
        aligned = []
        for _, members in document.tiers:
            families: dict[str, list[_Annotation]] = {}
            for each in members:
                families.setdefault(each["ANNOTATION_REF"], []).append(each)
            aligned.append(families.pop("", []))
            for parent, family in families.items():
                children.setdefault(parent, []).append(family)
        for _ in range(3):  # a tier may come before the parent whose slots it shares
            for members in aligned:
                self._fill_slots(members)
        for each in (each for members in aligned for each in members):
            slots = each["TIME_SLOT_REF1"], each["TIME_SLOT_REF2"]
            start, end = map(self._slots.get, slots)
            if start is not None and end is not None:
                self.bounds[each["ANNOTATION_ID"]] = start, end
                if None in map(document.slots.get, slots):
                    self.guessed.add(each["ANNOTATION_ID"])
        waiting = list(self.bounds)
        while waiting:
            for family in children.pop(parent := waiting.pop(), []):
                waiting += self._share_out(parent, family)
        for each in (each for _, members in document.tiers for each in members):
            if each["ANNOTATION_ID"] not in self.bounds:
                raise VtoolsError(f"{self._name}:{each.line}: the annotation is tied to no time")

    def _fill_slots(self, members: list[_Annotation]) -> None:
        following = {each["TIME_SLOT_REF1"]: each["TIME_SLOT_REF2"] for each in members}
        for first in [slot for slot in following if self._slots.get(slot) is not None]:
            run = [first, following.pop(first)]
            while self._slots.get(run[-1]) is None and run[-1] in following:
                run.append(following.pop(run[-1]))
            start, end = self._slots[first], self._slots.get(run[-1])
            if start is not None and end is not None:
                self._slots.update(zip(run, _evenly(start, end, len(run) - 1), strict=True))

    def _share_out(self, parent: str, family: list[_Annotation]) -> list[str]:
        after = {each["PREVIOUS_ANNOTATION"]: each["ANNOTATION_ID"] for each in family}
        order = [""]
        while order[-1] in after:
            order.append(after.pop(order[-1]))
        ids = order[1:] if len(order) > len(family) else [x["ANNOTATION_ID"] for x in family]
        self.bounds.update(zip(ids, pairwise(_evenly(*self.bounds[parent], len(ids))), strict=True))
        self.guessed.update(ids if len(ids) > 1 or parent in self.guessed else ())
        return ids


def _evenly(start: float, end: float, parts: int) -> list[float]:
    return [*(start + (end - start) * part / parts for part in range(parts)), end]
