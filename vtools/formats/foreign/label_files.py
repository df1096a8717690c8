"""Annotations with a line for each interval: TIMIT, HTK, ESPS, Audacity and CTM."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from vtools.core.errors import VtoolsError
from vtools.core.messages import warn_aggregated
from vtools.formats.files.text import numbered_lines, quoted, to_number
from vtools.formats.foreign.textgrid import Interval

HTK_TICKS = 10_000_000  # a second
Lines = Sequence[tuple[int, str]]  # with their numbers, and none blank

_HTK_WORD = re.compile(r""""((?:\\.|[^"\\])+)"(?!\S)|'((?:\\.|[^'\\])+)'(?!\S)|(\S+)""")
_HTK_ESCAPE = re.compile(r"""((?:\\[0-3][0-7]{2})+)|\\([\\"' ])""")
_IN_CONTEXT = re.compile(r"[^-+]+-([^+]+)\+.+")  # b-iy+t, or HTS's a^b-iy+t=c@...
_BESIDE_AN_EDGE = re.compile(r"[^-+]+-([^-+]+)|([^-+]+)\+[^-+]+")
_STATE = re.compile(r"(.+)\[(\d{1,2})\]")
_MLF_PATTERN = re.compile(r"""(".+?"|'.+?'|\S+)(\s+[-=]>.*)?""")


def filled(text: str, name: str) -> Lines:
    return [(number, line) for number, line in numbered_lines(text, name) if line.strip()]


def is_timed(lines: Lines, separator: str | None = None) -> bool:
    """Aligners keep plain transcripts in .lab and .txt files, whose lines begin with no times."""
    rows = [line.strip().split(separator) for _, line in lines if not line.startswith("\\")]
    timed = sum(len(row) >= 2 and None not in map(to_number, row[:2]) for row in rows)
    return 2 * timed >= len(rows) > 0


def is_audacity(lines: Lines) -> bool:
    """Whether lines are 'start, end, label' between tabs, and not a wider table under a header."""
    has_wide_header = any(line.count("\t") > 2 for _, line in lines[:1]) and not is_timed(lines[:1])
    return is_timed(lines, "\t") and not has_wide_header


def has_fractions(lines: Lines) -> bool:
    """Which shows that the times are seconds."""
    times = (to_number(field) for _, line in lines for field in line.split()[:2])
    return any(time and time % 1 for time in times)


def parse_labels(lines: Lines, name: str) -> tuple[list[Interval], list[Interval]]:
    """'start end label', in the file's own unit; and the words that HTK may add after a score."""
    intervals: list[Interval] = []
    words: list[Interval] = []
    rows = [(number, line.strip()) for number, line in lines if not line.lstrip().startswith("#")]
    in_seconds = has_fractions(rows)
    for number, line in rows:
        if line == "///":  # HTK's further alternatives
            break
        if line == ".":
            continue
        fields = line.split(maxsplit=2)
        start, end = _times(
            fields, 0, 2 if in_seconds else 3, "start end label", f"{name}:{number}"
        )
        label, *others = [*map(_unescaped, _HTK_WORD.findall("".join(fields[2:])))] or [""]
        named = [other for other in others if to_number(other) is None]
        if in_seconds and named == others:
            label, named = " ".join([label, *others]), []
        intervals.append(Interval(start, end, label, number))
        if named:
            words.append(Interval(start, end, named[-1], number))
        elif words:
            words[-1] = words[-1]._replace(end=end)
    return _centre_phones(intervals, name), words


def _unescaped(groups: tuple[str, ...]) -> str:
    """HTK writes each byte beyond ASCII in octal. Other backslashes are X-SAMPA's, and stay."""

    def character(match: re.Match[str]) -> str:
        if match[2]:
            return match[2]
        content = bytes(int(code, 8) for code in match[1].split("\\")[1:])
        try:
            return content.decode()
        except UnicodeError:
            return content.decode("latin-1")

    return _HTK_ESCAPE.sub(character, "".join(groups))


def _centre_phones(intervals: list[Interval], name: str) -> list[Interval]:
    """HTS may also give each of a phone's states a line, which ends in [2], [3] and so on."""
    if not any(_IN_CONTEXT.fullmatch(each.label) for each in intervals):
        return intervals
    warn_aggregated(
        "triphones and HTS's full-context labels are cut to their own phone", name, harmless=True
    )
    phones: list[Interval] = []
    before = None
    for interval in intervals:
        state = _STATE.fullmatch(interval.label)
        label = state[1] if state else interval.label
        if state and before and before[1] == label and int(before[2]) < int(state[2]):
            phones[-1] = phones[-1]._replace(end=interval.end)
        else:
            match = _IN_CONTEXT.fullmatch(label) or _BESIDE_AN_EDGE.fullmatch(label)
            phones.append(interval._replace(label=match[match.lastindex or 0] if match else label))
        before = state
    return phones


def is_xlabel(lines: Lines) -> bool:
    """After a header that ends in '#'; or with none, if the second field is always one colour."""
    body = _xlabel_body(lines)
    rows = [line.split() for _, line in body[:50]]
    fitting = [row for row in rows if len(row) > 1 and re.fullmatch(r"-?\d{1,3}", row[1])]
    if 2 * len(fitting) < len(rows) or not any(re.fullmatch(r"\d*[.,]\d+", r[0]) for r in fitting):
        return False
    return len(body) < len(lines) or (len(rows) > 1 and len({row[1] for row in fitting}) == 1)


def _xlabel_body(lines: Lines) -> Lines:
    return lines[next((at for at, (_, x) in enumerate(lines[:100], 1) if x.strip() == "#"), 0) :]


def parse_xlabel(lines: Lines, name: str) -> list[Interval]:
    """ESPS, Festival and Buckeye: 'end colour label'. Each starts where the one before it ends."""
    body = _xlabel_body(lines)
    header = dict(line.split()[:2] for _, line in lines[: -len(body)] if len(line.split()) > 1)
    intervals, start = [], 0.0
    for number, line in body:
        fields = line.split(maxsplit=2)
        end, _ = _times(fields, 0, 2, "end colour label", f"{name}:{number}")
        label = "".join(fields[2:]).partition(header.get("separator", ";"))[0].strip()
        intervals.append(Interval(start, end, label, number))
        start = end
    return intervals


def parse_mlf(text: str, name: str) -> Iterator[tuple[str, Lines]]:
    """HTK's master label file: each pattern of a label file's name, and that file's lines."""
    lines = [(number, line.strip()) for number, line in filled(text, name)]
    if not lines or lines[0][1] != "#!MLF!#":
        raise VtoolsError(f"{name}:1: a master label file begins with #!MLF!#")
    pattern = None
    own: list[tuple[int, str]] = []
    for number, line in (each for each in lines if each[1] != "#!MLF!#"):
        if pattern is None:
            if not (match := _MLF_PATTERN.fullmatch(line)):
                raise VtoolsError(f"{name}:{number}: expected a file's name, not {quoted(line)}")
            if match[2]:
                warn_aggregated(
                    "a master label file's pointer to a folder is not followed", f"{name}:{number}"
                )
            else:
                pattern = _unescaped((match[1].strip("\"'"),))
        elif line == ".":
            yield pattern, own
            pattern, own = None, []
        else:
            own.append((number, line))
    if pattern is not None:
        raise VtoolsError(f"{name}:{lines[-1][0]}: cut short: no line of '.' ends {pattern}")


def parse_audacity(lines: Lines, name: str) -> list[Interval]:
    intervals = []
    for number, line in lines:
        if not line.startswith("\\"):  # which holds a label's frequencies
            fields = line.strip().split("\t", 2)
            start, end = _times(fields, 0, 2, "start, end and label, with tabs", f"{name}:{number}")
            intervals.append(Interval(start, end, "".join(fields[2:]), number))
    return intervals


def parse_ctm(text: str, name: str) -> Iterator[tuple[str, str, Interval]]:
    """Each line's recording, channel and interval."""
    for number, line in numbered_lines(text, name):
        if (fields := line.split()) and not fields[0].startswith(";;"):
            form = "recording channel start duration label"
            start, duration = _times(fields, 2, 5, form, f"{name}:{number}")
            yield (
                fields[0],
                fields[1],
                Interval(start, round(start + duration, 9), fields[4], number),
            )


def _times(fields: list[str], at: int, least: int, form: str, place: str) -> tuple[float, float]:
    first, second = map(to_number, fields[at : at + 2]) if len(fields) >= least else (None, None)
    if first is None or second is None:
        raise VtoolsError(f"{place}: expected '{form}', not {quoted(' '.join(fields))}")
    return first, second
