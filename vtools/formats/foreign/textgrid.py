"""Praat's TextGrids, in the long and the short text form.

As Praat's manual specifies, a file is read as a run of free-standing numbers, quoted strings and
<flags>. Everything else is comment, which makes the two forms one.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from vtools.core.errors import VtoolsError
from vtools.core.units import Seconds
from vtools.formats.files.text import quoted, to_number

_ITEM = re.compile(r'"((?:[^"]++|"")*+)"|(")|![^\n]*|\[[^\]\n]*\]|([^\s"=\[]+)')


class Interval(NamedTuple):
    """A point has the same start and end."""

    start: Seconds
    end: Seconds
    label: str
    line: int = 0


class Tier(NamedTuple):
    name: str
    intervals: list[Interval]


def parse_textgrid(text: str, name: str) -> list[Tier]:
    items = _Items(text.replace("\r\n", "\n").replace("\r", "\n"), name)
    if not text.lstrip().startswith(("File type", '"ooTextFile')):
        raise VtoolsError(f"{name}:1: not a TextGrid in text form")
    items.string()
    if (kind := items.string()) != "TextGrid":
        raise VtoolsError(f"{name}:{items.line}: holds {quoted(kind)}, not a TextGrid")
    _ = items.number(), items.number()
    if "<absent>" in text[:400]:
        return []
    tiers = [_tier(items) for _ in range(items.count())]
    items.expect_end()
    return tiers


def _tier(items: _Items) -> Tier:
    kind, name = items.string(), items.string()
    if kind not in ("IntervalTier", "TextTier"):
        raise items.error(f"expected a tier, not {quoted(kind)}")
    _ = items.number(), items.number()
    intervals = []
    for _index in range(items.count()):
        start, line = items.number(), items.line
        end = items.number() if kind == "IntervalTier" else start
        intervals.append(Interval(start, end, items.string(), line))
    return Tier(name, intervals)


class _Items:
    def __init__(self, text: str, name: str) -> None:
        self._name, self.line = name, 1
        self._items = self._scan(text)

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
        item = next(self._items, None)
        if item is None:
            raise self.error("the TextGrid is cut short")
        return item

    def string(self) -> str:
        if not isinstance(item := self._next(), str):
            raise self.error(f"expected text in quotes, not {item:g}")
        return item

    def number(self) -> float:
        if isinstance(item := self._next(), str):
            raise self.error(f"expected a number, not {quoted(item)}")
        return item

    def count(self) -> int:
        if (number := self.number()) < 0 or number != math.floor(number):
            raise self.error(f"expected a count, not {number:g}")
        return int(number)

    def expect_end(self) -> None:
        if next(self._items, None) is not None:
            raise self.error("more follows than the TextGrid's sizes say")


def format_textgrid(tiers: Sequence[Tier], duration: Seconds) -> str:
    """The long form. Gaps are filled, and overlaps move to further tiers of the same name."""
    duration = max([duration, *(interval.end for tier in tiers for interval in tier.intervals)])
    layers = [Tier(tier.name, layer) for tier in tiers for layer in _layers(tier.intervals)]
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', ""]
    lines += ["xmin = 0", f"xmax = {_time(duration)}", "tiers? <exists>", f"size = {len(layers)}"]
    lines.append("item []:")
    repeats: dict[str, int] = {}
    for number, (name, intervals) in enumerate(layers, 1):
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
