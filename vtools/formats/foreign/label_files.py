"""Parses annotations that have one line for each interval: TIMIT, HTK, ESPS, Audacity and CTM."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from vtools.core.errors import VtoolsError
from vtools.core.messages import warn_aggregated
from vtools.formats.files.text import numbered_lines, quoted, to_number
from vtools.formats.foreign.textgrid import Interval

HTK_TICKS = 10_000_000  # HTK's time units in a second
Lines = Sequence[tuple[int, str]]  # (line number, text), without blank lines

_HTK_WORD = re.compile(r""""((?:\\.|[^"\\])+)"(?!\S)|'((?:\\.|[^'\\])+)'(?!\S)|(\S+)""")
_HTK_ESCAPE = re.compile(r"""((?:\\[0-3][0-7]{2})+)|\\([\\"' ])""")
_TRIPHONE = re.compile(r"[^-+]+-([^+]+)\+.+")  # b-iy+t, or HTS's a^b-iy+t=c@...
_BIPHONE = re.compile(r"[^-+]+-([^-+]+)|([^-+]+)\+[^-+]+")
_STATE = re.compile(r"(.+)\[(\d{1,2})\]")
_MLF_PATTERN = re.compile(r"""(".+?"|'.+?'|\S+)(\s+[-=]>.*)?""")


def nonblank_lines(text: str, name: str) -> Lines:
    return [(number, line) for number, line in numbered_lines(text, name) if line.strip()]


def is_timed(lines: Lines, separator: str | None = None) -> bool:
    """Whether at least half the lines begin with two numbers. Aligners' plain transcripts do not."""
    rows = [line.strip().split(separator) for _, line in lines if not line.startswith("\\")]
    timed = sum(len(row) >= 2 and None not in map(to_number, row[:2]) for row in rows)
    return 2 * timed >= len(rows) > 0


def is_audacity(lines: Lines) -> bool:
    """Whether lines are 'start, end, label' between tabs, and not a wider table under a header."""
    has_wide_header = any(line.count("\t") > 2 for _, line in lines[:1]) and not is_timed(lines[:1])
    return is_timed(lines, "\t") and not has_wide_header


def has_fractions(lines: Lines) -> bool:
    """Whether any time has a fractional part, which shows that the times are in seconds."""
    times = (to_number(field) for _, line in lines for field in line.split()[:2])
    return any(time and time % 1 for time in times)


def parse_labels(lines: Lines, name: str) -> tuple[list[Interval], list[Interval]]:
    """Parse lines of 'start end label', keeping the file's own time unit.

    Returns the intervals, and the words that HTK may add after a phone's score.
    """
    intervals: list[Interval] = []
    words: list[Interval] = []
    rows = [(number, line.strip()) for number, line in lines if not line.lstrip().startswith("#")]
    in_seconds = has_fractions(rows)
    for number, line in rows:
        if line == "///":  # HTK's alternative transcriptions follow
            break
        if line == ".":
            continue
        fields = line.split(maxsplit=2)
        min_fields = 2 if in_seconds else 3
        start, end = _parse_times(fields, 0, min_fields, "start end label", f"{name}:{number}")
        label, *others = [*map(_unescape, _HTK_WORD.findall("".join(fields[2:])))] or [""]
        word_labels = [other for other in others if to_number(other) is None]
        if in_seconds and word_labels == others:
            label, word_labels = " ".join([label, *others]), []
        intervals.append(Interval(start, end, label, number))
        if word_labels:
            words.append(Interval(start, end, word_labels[-1], number))
        elif words:
            words[-1] = words[-1]._replace(end=end)
    return _centre_phones(intervals, name), words


def _unescape(groups: tuple[str, ...]) -> str:
    """Decode HTK's octal escapes of non-ASCII bytes. Other backslashes are X-SAMPA's, and are kept."""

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
    """Reduce triphones to their centre phone, and merge HTS's lines for the states of one phone."""
    if not any(_TRIPHONE.fullmatch(interval.label) for interval in intervals):
        return intervals
    cause = "triphones and HTS's full-context labels are reduced to their centre phone"
    warn_aggregated(cause, name, harmless=True)
    phones: list[Interval] = []
    previous_state = None
    for interval in intervals:
        state = _STATE.fullmatch(interval.label)
        label = state[1] if state else interval.label
        is_same_phone = previous_state and previous_state[1] == label
        if state and previous_state and is_same_phone and int(previous_state[2]) < int(state[2]):
            phones[-1] = phones[-1]._replace(end=interval.end)
        else:
            match = _TRIPHONE.fullmatch(label) or _BIPHONE.fullmatch(label)
            phones.append(interval._replace(label=match[match.lastindex or 0] if match else label))
        previous_state = state
    return phones


def is_xlabel(lines: Lines) -> bool:
    """Whether this is ESPS's xlabel format: a header that ends in '#', or a constant colour field."""
    body = _xlabel_body(lines)
    rows = [line.split() for _, line in body[:50]]
    fitting = [row for row in rows if len(row) > 1 and re.fullmatch(r"-?\d{1,3}", row[1])]
    if 2 * len(fitting) < len(rows) or not any(re.fullmatch(r"\d*[.,]\d+", r[0]) for r in fitting):
        return False
    return len(body) < len(lines) or (len(rows) > 1 and len({row[1] for row in fitting}) == 1)


def _xlabel_body(lines: Lines) -> Lines:
    header_ends = (count for count, (_, line) in enumerate(lines[:100], 1) if line.strip() == "#")
    return lines[next(header_ends, 0) :]


def parse_xlabel(lines: Lines, name: str) -> list[Interval]:
    """Parse 'end colour label' (ESPS, Festival, Buckeye). Each interval starts where the last ends."""
    body = _xlabel_body(lines)
    header = dict(line.split()[:2] for _, line in lines[: -len(body)] if len(line.split()) > 1)
    intervals, start = [], 0.0
    for number, line in body:
        fields = line.split(maxsplit=2)
        end, _ = _parse_times(fields, 0, 2, "end colour label", f"{name}:{number}")
        label = "".join(fields[2:]).partition(header.get("separator", ";"))[0].strip()
        intervals.append(Interval(start, end, label, number))
        start = end
    return intervals


def parse_mlf(text: str, name: str) -> Iterator[tuple[str, Lines]]:
    """Parse HTK's master label file. Yields each label file's name pattern, and its lines."""
    lines = [(number, line.strip()) for number, line in nonblank_lines(text, name)]
    if not lines or lines[0][1] != "#!MLF!#":
        raise VtoolsError(f"{name}:1: a master label file begins with #!MLF!#")
    pattern = None
    label_lines: list[tuple[int, str]] = []
    for number, line in (pair for pair in lines if pair[1] != "#!MLF!#"):
        if pattern is None:
            if not (match := _MLF_PATTERN.fullmatch(line)):
                raise VtoolsError(f"{name}:{number}: expected a file's name, not {quoted(line)}")
            if match[2]:
                cause = "a master label file's pointer to a folder is not followed"
                warn_aggregated(cause, f"{name}:{number}")
            else:
                pattern = _unescape((match[1].strip("\"'"),))
        elif line == ".":
            yield pattern, label_lines
            pattern, label_lines = None, []
        else:
            label_lines.append((number, line))
    if pattern is not None:
        raise VtoolsError(f"{name}:{lines[-1][0]}: cut short: no line of '.' ends {pattern}")


def parse_audacity(lines: Lines, name: str) -> list[Interval]:
    intervals = []
    for number, line in lines:
        if not line.startswith("\\"):  # such a line holds a label's frequency range
            fields = line.strip().split("\t", 2)
            form = "start, end and label, with tabs"
            start, end = _parse_times(fields, 0, 2, form, f"{name}:{number}")
            intervals.append(Interval(start, end, "".join(fields[2:]), number))
    return intervals


def parse_ctm(text: str, name: str) -> Iterator[tuple[str, str, Interval]]:
    """Parse a CTM file. Yields each line's recording, channel and interval, in seconds."""
    for number, line in numbered_lines(text, name):
        if (fields := line.split()) and not fields[0].startswith(";;"):
            form = "recording channel start duration label"
            start, duration = _parse_times(fields, 2, 5, form, f"{name}:{number}")
            end = round(start + duration, 9)
            yield fields[0], fields[1], Interval(start, end, fields[4], number)


def _parse_times(
    fields: list[str], index: int, min_fields: int, form: str, place: str
) -> tuple[float, float]:
    first, second = (
        map(to_number, fields[index : index + 2]) if len(fields) >= min_fields else (None, None)
    )
    if first is None or second is None:
        raise VtoolsError(f"{place}: expected '{form}', not {quoted(' '.join(fields))}")
    return first, second
