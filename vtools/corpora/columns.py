"""Which columns under a header give a token's label, speaker and times."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

from vtools.core.archive import TOKEN_COLUMNS
from vtools.core.errors import VtoolsError, abbreviate
from vtools.core.messages import mark_option_used, note, warn
from vtools.core.records import Token
from vtools.corpora.layouts import COLUMNS, is_word, layout_of, places
from vtools.corpora.options import ReadOptions
from vtools.formats.files.table import Heading, Row
from vtools.formats.files.text import may_be_thousands, nfc, quoted, to_number

_PHONES = ("phone", "vowel", "phoneme", "segment", "seg", "phon", "v", "nodephone")
_LARGER = ("word", "syllable", "utterance", "phrase", "sentence")


def understood(heading: Heading, name: str, rows: Callable[[], Iterator[Row]]) -> Heading:
    """With the roles that its program gives the columns, and the times that go with its label."""
    roles, layout = dict(heading.roles), layout_of(heading.names)
    for role, wanted in layout.roles.items() if layout else ():
        present = places(heading.names, wanted)
        filled = next((at for at in present if any(row[at] for _, row in rows())), None)
        if filled is not None:
            roles[role] = filled
            if filled != present[0]:
                empty, used = heading.names[present[0]], heading.names[filled]
                note(f"{name}: {empty} is empty throughout, so {used} is taken for the {role}")
    heading = replace(heading, roles=roles)
    times = _times(heading, f"{name}:{heading.line}")
    others = {role: at for role, at in roles.items() if not (role == "end" and "duration" in times)}
    return replace(heading, roles=others | times)


def named_times(heading: Heading) -> dict[str, dict[str, int]]:
    """Pairs such as vowel_start and vowel_end, by what they are the times of."""
    found: dict[str, dict[str, int]] = {}
    for index, key in enumerate(heading.keys):
        for role in ("start", "end", "duration"):
            for word in COLUMNS[role] if key not in COLUMNS[role] else ():
                for owner in {key.removesuffix(word), key.removeprefix(word)} - {key}:
                    if not owner.endswith("time") and not owner.startswith("time"):
                        found.setdefault(owner, {}).setdefault(role, index)
    return {owner: pair for owner, pair in found.items() if "start" in pair and len(pair) > 1}


def _times(heading: Heading, place: str) -> dict[str, int]:
    pairs, roles = named_times(heading), heading.roles
    label = heading.keys[roles["label"]].removesuffix("label") if "label" in roles else ""
    own = next((x for x in (label, *_PHONES * (label in _PHONES)) if x in pairs), None)
    has_plain = "start" in roles and bool({"end", "duration"} & roles.keys())
    if own is None:
        if has_plain:
            return {}
        if not pairs:
            return _lone_times(heading)
        if len(pairs) > 1:
            starts = abbreviate(heading.names[pair["start"]] for pair in pairs.values())
            fault = f"{place}: which times go with the label? There are {starts}"
            if "path" in roles:
                raise VtoolsError(f"{fault}: name the right ones start and end")
            return {}  # measurements need no times
        (own,) = pairs
        if label in _PHONES and own in _LARGER:
            warn(f"{place}: the labels are {label}s, but the only times are those of the {own}")
    chosen = pairs[own]
    if has_plain or len(pairs) > 1:
        note(
            f"{place}: the times are {' and '.join(heading.names[chosen[r]] for r in _pair(chosen))}"
        )
    return {role: chosen[role] for role in _pair(chosen)}


def _pair(times: dict[str, int]) -> tuple[str, str]:
    return "start", "end" if "end" in times else "duration"


def _lone_times(heading: Heading) -> dict[str, int]:
    """As in vowel_start beside a plain end, if there is only one such."""
    found: dict[str, int] = {}
    for role in {"start", "end"} - heading.roles.keys():
        words = tuple(COLUMNS[role][:3])
        fitting = [index for index, key in enumerate(heading.keys) if key.endswith(words)]
        found |= {role: fitting[0]} if len(fitting) == 1 else {}
    return found if {"start", "end"} <= {*found, *heading.roles} else {}


class TokenReader:
    """Makes a token of each row under a header."""

    def __init__(self, heading: Heading, name: str, reading: ReadOptions) -> None:
        roles = dict(heading.roles)
        if "end" in roles or "start" not in roles:
            roles.pop("duration", None)
        if ("start" in roles) != ("end" in roles or "duration" in roles):
            if "path" in roles:
                raise VtoolsError(
                    f"{name}:{heading.line}: times need a start column and an end or duration column"
                )
            roles = {role: at for role, at in roles.items() if role not in ("start", "end")}
        self.roles, heading = roles, replace(heading, roles=roles)
        layout = layout_of(heading.names)
        usual = heading.unit("start") or (layout and layout.unit) or "s"
        self._units = {
            role: heading.unit(role) or reading.time_unit or usual
            for role in ("start", "end", "duration")
        }
        self._obeys_option = reading.time_unit in {self._units.get(role, "") for role in roles}
        self.in_samples = self._units["start"] == "samples"
        if any((unit == "samples") != self.in_samples for unit in self._units.values()):
            raise VtoolsError(f"{name}:{heading.line}: some times are in samples and some are not")
        self.extras = {
            index: column + "_" * (column in TOKEN_COLUMNS)
            for index, column in enumerate(heading.names)
            if column and index not in roles.values()
        }

    def token(self, fields: list[str], place: str) -> Token:
        cells = {role: fields[index] for role, index in self.roles.items()}
        names = [nfc(cells.get(role, "")) for role in ("id", "label", "speaker")]
        extra = {column: nfc(fields[index]) for index, column in self.extras.items()}
        last = "duration" if "duration" in cells else "end"
        if not (cells.get("start") or cells.get(last)):
            return Token(names[0], names[1], names[2], extra=extra, place=place)
        if self._obeys_option:
            mark_option_used("time-unit")
            self._obeys_option = False
        start, end = (self._time(cells[role], role, place) for role in ("start", last))
        end += start if last == "duration" else 0
        if "path" not in cells and end in (0, start):  # measured at a point; emuR ends one at 0
            end = start
        elif end <= start:
            raise VtoolsError(
                f"{place}: the token ends at {end:g}, not after its start at {start:g}"
            )
        return Token(names[0], names[1], names[2], start, end, True, extra=extra, place=place)

    def _time(self, cell: str, role: str, place: str) -> float:
        time, unit = to_number(cell), self._units[role]
        if time is None:
            raise VtoolsError(f"{place}: the {role} must be a number, not {quoted(cell)}")
        if time < 0:
            raise VtoolsError(f"{place}: the {role} is negative ({cell})")
        if unit != "s" and may_be_thousands(cell) and (unit == "samples" or "," in cell):
            raise VtoolsError(f"{place}: {cell} is ambiguous; write it without a thousands mark")
        return time / 1000 if unit == "ms" else time


def summary_word(cell: str, or_doubtful: bool) -> bool:
    return is_word("summaries", cell) or (or_doubtful and is_word("doubtful_summaries", cell))
