"""Lists of tokens: `path [label [speaker [start end]]]`, or a table whose header names them."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from vtools.core.errors import VtoolsError
from vtools.core.messages import warn_aggregated
from vtools.corpora.annotations import ANNOTATION_FILE
from vtools.corpora.columns import TokenReader, named_times, summary_word, understood
from vtools.corpora.features.summaries import SUMMARY
from vtools.corpora.layouts import COLUMNS
from vtools.corpora.options import ReadOptions
from vtools.corpora.sources import AudioSource, recording_id
from vtools.formats.files import table
from vtools.formats.files.names import existing, with_slashes
from vtools.formats.files.table import SPACES, Heading
from vtools.formats.foreign.audio import EXTENSIONS, RAW_EXTENSIONS

_POSITIONS = ("path", "label", "speaker", "start", "end")
_KNOWN = "|".join((*EXTENSIONS, *RAW_EXTENSIONS, "htk", "mfc", "fbk", "npy"))
# A path up to its extension, then whatever sets the next field apart.
_PATH = re.compile(rf"""\s*([^\t]*?\.(?:{_KNOWN}))["'”]?(?: *([\t;,|])|( )|$)""", re.I)
_REMARK = re.compile(r"(?<=\S)\s+#(\s+[^\d\s].*|[^\s;,|].*)$")


def is_path(field: str) -> bool:
    return bool(_PATH.fullmatch(field))


def list_heading(text: str, name: str) -> Heading | None:
    def enough(heading: Heading) -> bool:
        looks_like_an_entry = is_path(heading.names[0])
        return (
            "path" in heading.roles
            and not looks_like_an_entry
            and (
                len(heading.roles) > 1
                or heading.delimiter != SPACES
                or len(heading.names) == 1
                or bool(named_times(heading))
            )
        )

    heading = table.find_heading(text, name, COLUMNS, enough)
    if (
        heading
        and text.startswith("#")
        and heading.line == 1
        and heading.roles.items() <= _ROLES.items()
    ):
        return None  # only a reminder of the usual order
    for number, line in table.filled_lines(text, name) if heading else ():
        if heading and number >= heading.line:
            break
        if _PATH.match(line):  # entries above it: their labels only happen to be our words
            return None
    return heading


def list_entries(text: str, name: str, folder: str, reading: ReadOptions) -> Iterator[AudioSource]:
    """One source for each line. Relative paths are tried from `folder`, then the working folder."""
    here = os.getcwd()

    def is_comment(line: str) -> bool:
        match = _PATH.match(line)
        return not (match and os.path.exists(_resolved(match[1], folder, here)[0]))

    heading = list_heading(text, name)
    if heading:
        every_row = partial(table.rows_under, text, name, heading, is_comment)
        heading, rows = understood(heading, name, every_row), every_row()
    else:
        heading = Heading(0, _delimiter(text, name), list(_POSITIONS), _ROLES)
        rows = table.rows(text, name, heading.delimiter, 0, is_comment, _split_entry)
    reader = TokenReader(heading, name, reading)
    for number, fields in rows:
        place = f"{name}:{number}"
        written = fields[heading.roles["path"]]
        path, relative = _resolved(written, folder, here)
        title = written or next(filter(None, fields))
        if "." not in title and summary_word(title, True) and not os.path.isfile(path):
            warn_aggregated(SUMMARY, f"{place} ({title})")
            continue
        if not heading.line:
            fields = _five_fields(fields, place)
        if not written:
            raise VtoolsError(f"{place}: the row names no file")
        token = reader.token(fields, place)
        if named := token.extra.get(ANNOTATION_FILE):
            token.extra[ANNOTATION_FILE] = _resolved(named, folder, here)[0]
        yield AudioSource(recording_id(relative), path, (token,), reader.in_samples)


_ROLES = {role: index for index, role in enumerate(_POSITIONS)}


def names_existing_files(text: str, name: str, heading: Heading, folder: str) -> bool:
    cells = (row[heading.roles["path"]] for _, row in table.rows_under(text, name, heading))
    return any(os.path.isfile(_resolved(x, folder, os.getcwd())[0]) for x in islice(cells, 100))


def _delimiter(text: str, name: str) -> str:
    """What follows the path on the first lines that have more than a path."""
    lines = [line for _, line in islice(table.filled_lines(text, name), 200)]
    for line in lines:
        if (match := _PATH.match(line)) and (match[2] or match[3]):
            return match[2] or SPACES
    if any(map(_PATH.match, lines)):
        return SPACES
    return next(
        (d for d in "\t;," if any(d in line.strip().split(" ")[0] for line in lines)), SPACES
    )


def _split_entry(line: str, delimiter: str) -> list[str]:
    """A path may hold spaces and # without quotes, as long as its extension shows where it ends."""
    line = line.strip()
    match = None if line.startswith(('"', "'", "“")) else _PATH.match(line)
    if match and (delimiter == SPACES or match[3]):
        return [match[1], *table.split_words(line[match.end(1) :])]
    fields = table.split(_REMARK.sub("", line) if match is None else line, delimiter)
    if match and delimiter != SPACES:
        rest = table.split(_REMARK.sub("", line[match.end(1) :]), delimiter)
        fields = [match[1], *rest[1:]]
        words = table.split_words(line[match.end(1) :])
        if delimiter == "\t" and len(fields) != 5 and len(words) == 4:  # tabs that only line up
            return [match[1], *words]
    return table.split_words(line) if delimiter == SPACES else fields


def _five_fields(fields: list[str], place: str) -> list[str]:
    if len(fields) in (4, 6) or len(fields) > 6:
        hint = "a start needs an end" if len(fields) == 4 else "more columns need a header"
        raise VtoolsError(
            f"{place}: {len(fields)} fields, but a line is 'path [label [speaker [start end]]]' "
            f"({hint}; quote a field that holds the separator)"
        )
    return fields + [""] * (5 - len(fields))


def _resolved(written: str, folder: str, here: str) -> tuple[str, str]:
    """The absolute path, and the path as it names the recording."""
    spellings = [os.path.expanduser(written), written.replace("\\", "/")]
    for base in (folder, here):
        for spelling in spellings:
            if path := existing(os.path.join(base, spelling)):
                tidy = os.path.realpath(path) if ".." in spelling else os.path.normpath(path)
                return tidy, with_slashes(spelling).removeprefix(with_slashes(folder) + "/")
    return os.path.normpath(os.path.join(folder, spellings[1])), spellings[1]
