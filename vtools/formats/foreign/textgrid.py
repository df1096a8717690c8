"""Praat's TextGrids, in the long, short, chronological and binary forms.

As Praat's manual specifies, a text file is read as a run of free-standing numbers, quoted strings and
<flags>. Everything else is comment, which makes the long and short forms one.
"""

from __future__ import annotations

import math
import re
import struct
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from vtools.core.errors import VtoolsError
from vtools.core.messages import warn
from vtools.core.units import Seconds
from vtools.formats.files.text import quoted, to_number

_ITEM = re.compile(r'"((?:[^"]++|"")*+)"|(")|![^\n]*|\[[^\]\n]*\]|([^\s"=\[]+)')
BINARY_MAGIC = b"ooBinaryFile"
TEXT_STARTS = ("File type", '"ooTextFile', '"Praat chronological')


class Interval(NamedTuple):
    """A point has the same start and end."""

    start: Seconds
    end: Seconds
    label: str
    line: int = 0


class Tier(NamedTuple):
    name: str
    intervals: list[Interval]
    speaker: str = ""
    channel: int = 0  # from 1, if the file gives one
    is_guessed: bool = False  # some of its bounds only share out the time of a parent


class Grid(NamedTuple):
    """The tiers of any annotation, and the time that it says it covers."""

    tiers: list[Tier]
    start: Seconds = 0.0
    end: Seconds | None = None


def parse_textgrid(text: str, name: str) -> list[Tier]:
    return grid_from_text(text, name).tiers


def grid_from_text(text: str, name: str) -> Grid:
    items = _Items(text.replace("\r\n", "\n").replace("\r", "\n"), name)
    if not text.lstrip().startswith(TEXT_STARTS):
        raise VtoolsError(f"{name}:1: not a TextGrid")
    if items.string().startswith("Praat chronological"):
        return _chronological(items, name)
    return _grid(items, lambda: "<absent>" not in text[:400])


def grid_from_binary(content: bytes, name: str) -> Grid:
    items = _BinaryItems(content, name)
    return _grid(items, items.flag)


def _grid(items: _Items | _BinaryItems, has_tiers: Callable[[], bool]) -> Grid:
    if (kind := items.class_name()) != "TextGrid":
        raise items.error(f"holds {quoted(kind)}, not a TextGrid")
    start, end = items.number(), items.number()
    tiers = []
    for _ in range(items.count() if has_tiers() else 0):
        name, has_ends = _tier_heading(items)
        tiers.append(Tier(name, [_interval(items, has_ends) for _ in range(items.count())]))
    if not items.is_at_end():
        raise items.error("more follows than the TextGrid's sizes say")
    return Grid(tiers, start, end)


def _chronological(items: _Items, name: str) -> Grid:
    start, end = items.number(), items.number()
    headings = [_tier_heading(items) for _ in range(items.count())]
    tiers = [Tier(title, []) for title, _ in headings]
    while not items.is_at_end():
        if not 1 <= (number := items.count()) <= len(tiers):
            raise items.error(f"there is no tier {number}")
        tiers[number - 1].intervals.append(_interval(items, headings[number - 1][1]))
    # This form has no counts, but Praat leaves no gap at the end of a tier of intervals.
    for tier, (_, has_ends) in zip(tiers, headings, strict=True):
        if has_ends and max((x.end for x in tier.intervals), default=start) < end - 1e-3:
            warn(f"{name}: the tier '{tier.name}' stops early, so the file may be cut short")
    return Grid(tiers, start, end)


def _tier_heading(items: _Items | _BinaryItems) -> tuple[str, bool]:
    """Its name, and whether it holds intervals and not points."""
    kind, name = items.class_name(), items.string()
    if kind not in ("IntervalTier", "TextTier"):
        raise items.error(f"expected a tier, not {quoted(kind)}")
    _ = items.number(), items.number()
    return name, kind == "IntervalTier"


def _interval(items: _Items | _BinaryItems, has_end: bool) -> Interval:
    start, line = items.number(), items.line
    end = items.number() if has_end else start
    return Interval(start, end, items.string(), line)


class _BinaryItems:
    """Big-endian numbers, and strings after their lengths."""

    line = 0

    def __init__(self, content: bytes, name: str) -> None:
        self._content, self._name, self._at = content, name, len(BINARY_MAGIC)

    def error(self, fault: str) -> VtoolsError:
        return VtoolsError(f"{self._name}: byte {self._at}: {fault}")

    def _take(self, size: int) -> bytes:
        if self._at + size > len(self._content):
            raise self.error("the TextGrid is cut short")
        self._at += size
        return self._content[self._at - size : self._at]

    def flag(self) -> bool:
        return any(self._take(1))

    def class_name(self) -> str:
        return self._take(self._take(1)[0]).decode("latin-1")

    def string(self) -> str:
        if (length := int.from_bytes(self._take(2))) != 0xFFFF:
            return self._take(length).decode("latin-1")
        units = bytearray()
        for _ in range(int.from_bytes(self._take(2))):  # characters, of one or two units each
            units += self._take(2)
            units += self._take(2 * (0xD8 <= units[-2] <= 0xDB))
        return units.decode("utf-16-be", "replace")

    def number(self) -> float:
        if not math.isfinite(number := struct.unpack(">d", self._take(8))[0]):
            raise self.error(f"expected a time, not {number}")
        return float(number)

    def count(self) -> int:
        return int.from_bytes(self._take(4))

    def is_at_end(self) -> bool:
        return self._at == len(self._content)


class _Items:
    def __init__(self, text: str, name: str) -> None:
        self._name, self.line = name, 1
        self._items = self._scan(text)
        self._ahead: list[str | float] = []

    def _scan(self, text: str) -> Iterator[str | float]:
        position = 0
        for match in _ITEM.finditer(text):
            number = to_number(match[3]) if match[3] else None
            if match[1] is None and match[2] is None and number is None:
                continue
            self.line += text.count("\n", position, match.start())
            position = match.start()
            if match[2]:
                raise self.error("a quote is not closed")
            yield match[1].replace('""', '"') if number is None else number

    def error(self, fault: str) -> VtoolsError:
        return VtoolsError(f"{self._name}:{self.line}: {fault}")

    def _next(self) -> str | float:
        item = self._ahead.pop() if self._ahead else next(self._items, None)
        if item is None:
            raise self.error("the TextGrid is cut short")
        return item

    def string(self) -> str:
        if not isinstance(item := self._next(), str):
            raise self.error(f"expected text in quotes, not {item:g}")
        return item

    class_name = string

    def number(self) -> float:
        if isinstance(item := self._next(), str):
            raise self.error(f"expected a number, not {quoted(item)}")
        return item

    def count(self) -> int:
        if (number := self.number()) < 0 or number != math.floor(number):
            raise self.error(f"expected a count, not {number:g}")
        return int(number)

    def is_at_end(self) -> bool:
        self._ahead = self._ahead or list(islice(self._items, 1))
        return not self._ahead


def format_textgrid(tiers: Sequence[Tier], duration: Seconds) -> str:
    """The long form. Gaps are filled, and overlaps move to further tiers of the same name."""
    duration = max([duration, *(interval.end for tier in tiers for interval in tier.intervals)])
    layers = [Tier(tier.name, layer) for tier in tiers for layer in _layers(tier.intervals)]
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', ""]
    lines += ["xmin = 0", f"xmax = {_time(duration)}", "tiers? <exists>", f"size = {len(layers)}"]
    lines.append("item []:")
    repeats: dict[str, int] = {}
    for number, (name, intervals, *_) in enumerate(layers, 1):
        repeats[name] = repeats.get(name, 0) + 1
        title = name if repeats[name] == 1 else f"{name} {repeats[name]}"
        lines += [f"    item [{number}]:", *_tier_lines(title, intervals, duration)]
    return "\n".join(lines) + "\n"


def _layers(intervals: list[Interval]) -> list[list[Interval]]:
    layers: list[list[Interval]] = []
    for interval in sorted(intervals):
        for layer in layers:
            last = layer[-1]
            same_kind = (last.start == last.end) == (interval.start == interval.end)
            if same_kind and last.end <= interval.start and last.end < interval.end:
                layer.append(interval)
                break
        else:
            layers.append([interval])
    return layers or [[]]


def _tier_lines(name: str, intervals: list[Interval], duration: Seconds) -> Iterator[str]:
    points = bool(intervals) and intervals[0].start == intervals[0].end
    items = "points" if points else "intervals"
    intervals = intervals if points else list(_without_gaps(intervals, duration))
    yield f'        class = "{"TextTier" if points else "IntervalTier"}"'
    yield f"        name = {_string(name)}"
    yield f"        xmin = 0\n        xmax = {_time(duration)}"
    yield f"        {items}: size = {len(intervals)}"
    for number, (start, end, label, _) in enumerate(intervals, 1):
        yield f"        {items} [{number}]:"
        if points:
            yield f"            number = {_time(start)}\n            mark = {_string(label)}"
        else:
            yield f"            xmin = {_time(start)}\n            xmax = {_time(end)}"
            yield f"            text = {_string(label)}"


def _without_gaps(intervals: list[Interval], duration: Seconds) -> Iterator[Interval]:
    reached = 0.0
    for interval in intervals:
        if interval.start > reached:
            yield Interval(reached, interval.start, "")
        yield interval
        reached = interval.end
    if reached < duration:
        yield Interval(reached, duration, "")


def _time(seconds: Seconds) -> str:
    exact = repr(float(seconds))
    return f"{seconds:.20f}" if "e" in exact else exact  # some readers know no exponents


def _string(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
