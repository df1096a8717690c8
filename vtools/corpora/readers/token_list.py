"""Lists of tokens: `path [label [speaker [start end]]]`, or a table whose header names them."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial
from itertools import islice, takewhile

from vtools.core.errors import VtoolsError
from vtools.core.messages import warn_aggregated
from vtools.core.records import CLEAN
from vtools.corpora.annotations import ANNOTATION_FILE
from vtools.corpora.columns import TokenReader, named_times, summary_word, understood
from vtools.corpora.features.summaries import SUMMARY
from vtools.corpora.layouts import COLUMNS
from vtools.corpora.options import ReadOptions
from vtools.corpora.readers.base import AudioList, Probe
from vtools.corpora.sources import AudioSource, recording_id
from vtools.formats.files import table
from vtools.formats.files.names import existing, with_slashes
from vtools.formats.files.table import SPACES, Heading
from vtools.formats.foreign.audio import EXTENSIONS, RAW_EXTENSIONS, shape_of

_DEFAULT_RATE = 16_000  # Hz, for feature files, and for audio whose fault is reported later
_POSITIONS = ("path", "label", "speaker", "start", "end")
_ROLES = {role: index for index, role in enumerate(_POSITIONS)}
_KNOWN = "|".join((*EXTENSIONS, *RAW_EXTENSIONS, "htk", "mfc", "fbk", "npy"))
# A path up to its extension, then whatever sets the next field apart.
_PATH = re.compile(rf"""\s*([^\t]*?\.(?:{_KNOWN}))["'”]?(?: *([\t;,|])|( )|$)""", re.I)
_REMARK = re.compile(r"(?<=\S)\s+#(\s+[^\d\s].*|[^\s;,|].*)$")


def detect(probe: Probe) -> str | None:
    return "it is text or a workbook, and fits no other format" if probe.is_text else None


def read(probe: Probe) -> AudioList:
    return AudioList(partial(_parse, probe.text, probe.stream.name, probe.folder, probe.options))


def is_path(field: str) -> bool:
    return bool(_PATH.fullmatch(field))


def list_heading(text: str, name: str) -> Heading | None:
    """Return the list's header, or None if its columns are in the default order."""

    def is_header(heading: Heading) -> bool:
        if "path" not in heading.roles or is_path(heading.names[0]):
            return False
        could_be_a_title = heading.delimiter == SPACES and len(heading.names) > 1
        return len(heading.roles) > 1 or not could_be_a_title or bool(named_times(heading))

    if not (heading := table.find_heading(text, name, COLUMNS, is_header)):
        return None
    if text.startswith("#") and heading.line == 1 and heading.roles.items() <= _ROLES.items():
        return None  # a comment that only restates the default order
    # With entries above it, the line is an entry whose label happens to be a column's name.
    above = takewhile(lambda row: row[0] < heading.line, table.filled_lines(text, name))
    return None if any(_PATH.match(line) for _, line in above) else heading


def _parse(text: str, name: str, folder: str, reading: ReadOptions) -> Iterator[AudioSource]:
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
    if "id" in heading.roles:
        # In the lists that vtools writes, 'clean' describes the recording, and is no token column.
        for index in [index for index, column in reader.extras.items() if column == "condition"]:
            if all(fields[index] == CLEAN for _, fields in every_row()):
                del reader.extras[index]

    @lru_cache(maxsize=1024)
    def sample_rate(path: str) -> int:
        info = shape_of(path, reading.raw)
        return info.rate if info else _DEFAULT_RATE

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
        if reader.in_samples and token.has_times:
            rate = sample_rate(path)
            token = replace(token, start=token.start / rate, end=token.end / rate)
        yield AudioSource(recording_id(relative), path, (token,))


def names_existing_files(probe: Probe, heading: Heading) -> bool:
    """Whether any of the first 100 rows names a file that exists."""
    rows = islice(table.rows_under(probe.text, probe.stream.name, heading), 100)
    paths = (_resolved(row[heading.roles["path"]], probe.folder, os.getcwd())[0] for _, row in rows)
    return any(map(os.path.isfile, paths))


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
    if len(fields) == 4 or len(fields) > 5:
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
