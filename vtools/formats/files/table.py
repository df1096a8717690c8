"""Rows of fields, set apart by spaces, tabs, commas or semicolons, with or without a header."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from vtools.core import limits
from vtools.core.errors import VtoolsError
from vtools.core.messages import warn
from vtools.formats.files.text import nfc, numbered_lines, read_text

SPACES = " "
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_TITLE_LINES = 30
_WORD = re.compile(r"""(?:"((?:[^"]|"")*)"|'([^']*)'|“([^”]*)”)(?=\s|$)|(#.*)|(\S+)""")
_UNIT = re.compile(r"[\s_.(\[-]+(?:in[\s_]+)?(s|secs?|seconds|ms|msec|milliseconds|samples)[)\]]?$")
_FORMULA_GUARD = re.compile(r"^'(?='*[=+\-@\t\r])")

Row = tuple[int, list[str]]
Synonyms = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Heading:
    """A table's header, and which of its columns play the roles that a reader asked about."""

    line: int
    delimiter: str
    names: list[str]
    roles: dict[str, int]

    @property
    def keys(self) -> list[str]:
        return _keys(self.names)

    def unit(self, role: str) -> str | None:
        """'s', 'ms' or 'samples', if the column's name says so."""
        match = _UNIT.search(self.names[self.roles[role]].lower()) if role in self.roles else None
        if match is None:
            return None
        return "samples" if match[1] == "samples" else "ms" if match[1][0] == "m" else "s"


def _keys(names: list[str]) -> list[str]:
    """Without case, units, spaces or punctuation."""
    return [re.sub(r"[\W_]", "", _UNIT.sub("", name.lower())) for name in names]


def split_words(line: str) -> list[str]:
    """Fields between spaces. Quotes hold spaces in, and a field that begins with # ends the line."""
    if not any(mark in line for mark in "\"'#“"):
        return line.split()
    return [
        (double.replace('""', '"') or single or curly or bare)
        for double, single, curly, comment, bare in _WORD.findall(line)
        if not comment
    ]


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return split_words(line)
    if delimiter == "\t":  # a lone quote here is X-SAMPA's stress mark, so csv will not do
        return [_unquoted(field.strip()) for field in line.split("\t")]
    return _tidied(next(_csv([line], delimiter, strict=False), []))


def find_heading(
    text: str, name: str, synonyms: Synonyms, enough: Callable[[Heading], bool]
) -> Heading | None:
    """The first line whose names are `enough` for the reader. Lines above it are a title."""
    for number, line in _possible_headers(text, name, synonyms):
        for delimiter in (d for d in _DELIMITERS if d in line or d == SPACES):
            names = split(line, delimiter)
            keys, roles = _keys(names), {}
            for role, words in synonyms.items():
                if found := next((word for word in words if word in keys), None):
                    roles[role] = keys.index(found)
            heading = Heading(number, delimiter, names, roles)
            # A sentence in a title may hold our words too, but its next line will not fit under it.
            if enough(heading) and (delimiter != SPACES or _fits_next_line(text, name, heading)):
                _refuse_repeats(heading, keys, name)
                return heading
    return None


def _possible_headers(text: str, name: str, synonyms: Synonyms) -> Iterator[tuple[int, str]]:
    """A comment on the first line counts, if it is nothing but names that we know."""
    first = re.match(r"#+ *([^\r\n]{1,1000})", text)
    words = re.split(r"[\s,;]+", first[1].strip().lower()) if first else []
    rows_below = (line for _, line in islice(filled_lines(text, name), 1))
    as_wide = any(
        len(split(line, d)) == len(words)
        for line in rows_below
        for d in _DELIMITERS
        if first and d in first[1]
    )
    if (
        first
        and as_wide
        and all(any(word in known for known in synonyms.values()) for word in words)
    ):
        yield 1, first[1]
    yield from islice(filled_lines(text, name), _TITLE_LINES)


def _fits_next_line(text: str, name: str, heading: Heading) -> bool:
    following = next((line for n, line in filled_lines(text, name) if n > heading.line), None)
    if following is None:
        return True
    return len(heading.roles) == len(heading.names) or len(split_words(following)) == len(
        heading.names
    )


def _refuse_repeats(heading: Heading, keys: list[str], name: str) -> None:
    lowered = [column.lower() for column in heading.names]
    seen = set()
    for column, key in zip(lowered, keys, strict=True):
        if key and column in seen:
            raise VtoolsError(f"{name}:{heading.line}: two columns are named '{column}'")
        seen.add(column)


def filled_lines(text: str, name: str) -> Iterator[tuple[int, str]]:
    """Lines that are neither blank nor comments."""
    for number, line in numbered_lines(text, name):
        if line.replace(",", "").replace(";", "").strip() and not line.lstrip().startswith("#"):
            yield number, line


def rows(
    text: str,
    name: str,
    delimiter: str,
    after: int = 0,
    is_comment: Callable[[str], bool] = lambda line: True,
    splitter: Callable[[str, str], list[str]] = split,
) -> Iterator[Row]:
    """The line number and fields of each row below line `after`, without empty fields at its end.

    `is_comment` is asked about lines that begin with #.
    """
    lines = islice(numbered_lines(text, name), after, None)
    for number, line in lines:
        if line.lstrip().startswith("#") and is_comment(line):
            continue
        if delimiter in ",;|" and '"' in line:
            fields = _quoted_row(line, lines, delimiter, f"{name}:{number}")
        else:
            fields = splitter(line, delimiter)
        while fields and not fields[-1]:
            fields.pop()
        if fields:
            yield number, fields


def rows_under(
    text: str, name: str, heading: Heading, is_comment: Callable[[str], bool] = lambda line: True
) -> Iterator[Row]:
    """Rows as wide as the header. The header may come again, as in tables joined by cat."""
    width = len(heading.names)
    for number, fields in rows(text, name, heading.delimiter, heading.line, is_comment):
        if len(fields) > width:
            hint = " (quote a field that holds the separator)"
            raise VtoolsError(f"{name}:{number}: {len(fields)} fields under {width} names{hint}")
        fields += [""] * (width - len(fields))
        if fields != heading.names:
            yield number, fields


def columns(
    text: str, name: str, what: str, synonyms: Synonyms
) -> Iterator[tuple[int, tuple[str, ...]]]:
    """The columns that a header names, or a table of just those columns without one."""
    width = len(synonyms)
    heading = find_heading(text, name, synonyms, lambda found: len(found.roles) == width)
    if heading:
        places = [heading.roles[role] for role in synonyms]
        found = ((n, [row[at] for at in places]) for n, row in rows_under(text, name, heading))
    else:
        lines = [line for _, line in islice(filled_lines(text, name), 200)]
        delimiter = max(
            _DELIMITERS,
            key=lambda d: sum(len([*filter(None, split(x, d))]) == width for x in lines),
        )
        found = ((n, [*filter(None, row)]) for n, row in rows(text, name, delimiter))
    for index, (number, fields) in enumerate(found):
        if not (heading or index) and any(
            f.lower() in words for f in fields for words in synonyms.values()
        ):
            warn(
                f"{name}:{number}: read as data, though it looks like a header ({', '.join(synonyms)})"
            )
        if len(fields) != width or not all(fields):
            raise VtoolsError(f"{name}:{number}: expected {what}")
        yield number, tuple(map(nfc, fields))


def read_pairs(
    name: str, what: str, synonyms: Synonyms, encoding: str | None = None
) -> dict[str, str]:
    """A file that gives each key one value, such as each speaker's fold."""
    pairs: dict[str, str] = {}
    for number, (key, value) in columns(read_text(name, encoding), name, what, synonyms):
        if pairs.setdefault(key, value) != value:
            raise VtoolsError(f"{name}:{number}: {key} was already given as {pairs[key]}")
    return pairs


def _quoted_row(
    line: str, more: Iterator[tuple[int, str]], delimiter: str, place: str
) -> list[str]:
    """A quoted field may run on over several lines."""

    def lines() -> Iterator[str]:
        yield line.rstrip() + "\n"
        yield from (following + "\n" for _, following in more)

    tight = (re.sub(rf'"[ ]+(?=\{delimiter})', '"', each) for each in lines())
    try:
        return _tidied(next(_csv(tight, delimiter, strict=True)))
    except csv.Error:
        raise VtoolsError(f"{place}: a quote is not closed, or text follows it") from None


def _csv(lines: Iterator[str] | list[str], delimiter: str, strict: bool) -> Iterator[list[str]]:
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_CHARACTERS))
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _tidied(fields: list[str]) -> list[str]:
    return [_FORMULA_GUARD.sub("", field.strip()) for field in fields]


def _unquoted(field: str) -> str:
    if len(field) > 1 and field[0] == field[-1] == '"':
        field = field[1:-1].replace('""', '"')
    return _FORMULA_GUARD.sub("", field)
