"""Lists of tokens: `path [label [speaker [start end]]]`, or a table whose header names them."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice

from vtools.core.archive import TOKEN_COLUMNS
from vtools.core.errors import VtoolsError
from vtools.core.records import Token
from vtools.corpora.options import Reading
from vtools.corpora.unread import Unread, recording_id
from vtools.formats.files import table
from vtools.formats.files.table import SPACES, Heading
from vtools.formats.files.text import composed, may_be_thousands, quoted, to_number
from vtools.formats.foreign.audio import EXTENSIONS, RAW_EXTENSIONS

# In order of preference, without case, spaces or punctuation.
COLUMNS = {
    "path": (
        *("path", "file", "filename", "filepath", "audio", "audiofile", "audiopath", "wav"),
        *("wavfile", "wavpath", "soundfile", "recording", "sound"),
    ),
    "label": ("label", "vowel", "phone", "phoneme", "class", "segment", "word", "digit", "letter"),
    "speaker": (
        *("speaker", "talker", "spk", "spkr", "speakerid", "talkerid", "spkid", "subject"),
        *("subjectid", "subj", "participant", "participantid"),
    ),
    "start": ("start", "onset", "begin", "beg", "starttime", "begintime", "tstart", "tmin", "xmin"),
    "end": ("end", "offset", "stop", "endtime", "stoptime", "tend", "tmax", "xmax"),
    "duration": ("duration", "dur"),
    "id": ("tokenid",),
}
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
            and (len(heading.roles) > 1 or heading.delimiter != SPACES or len(heading.names) == 1)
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


def list_entries(text: str, name: str, folder: str, reading: Reading) -> Iterator[Unread]:
    """One source for each line. Relative paths are tried from `folder`, then the working folder."""
    here = os.getcwd()

    def is_comment(line: str) -> bool:
        match = _PATH.match(line)
        return not (match and os.path.exists(_resolved(match[1], folder, here)[0]))

    heading = list_heading(text, name)
    if heading:
        rows = table.rows_under(text, name, heading, is_comment)
    else:
        heading = Heading(0, _delimiter(text, name), list(_POSITIONS), _ROLES)
        rows = table.rows(text, name, heading.delimiter, 0, is_comment, _split_entry)
    reader = TokenReader(heading, name, reading)
    for number, fields in rows:
        place = f"{name}:{number}"
        if not heading.line:
            fields = _five_fields(fields, place)
        written = fields[heading.roles["path"]]
        if not written:
            raise VtoolsError(f"{place}: the row names no file")
        path, relative = _resolved(written, folder, here)
        token = reader.token(fields, place)
        yield Unread(recording_id(relative), path, (token,), reader.in_samples)


_ROLES = {role: index for index, role in enumerate(_POSITIONS)}


class TokenReader:
    """Makes a token of each row under a header."""

    def __init__(self, heading: Heading, name: str, reading: Reading) -> None:
        roles = dict(heading.roles)
        if "end" in roles or "start" not in roles:
            roles.pop("duration", None)
        if ("start" in roles) != ("end" in roles or "duration" in roles):
            raise VtoolsError(
                f"{name}:{heading.line}: times need a start column and an end or duration column"
            )
        self._roles = roles
        self._units = {
            role: heading.unit(role) or reading.time_unit or heading.unit("start") or "s"
            for role in ("start", "end", "duration")
        }
        self.in_samples = self._units["start"] == "samples"
        if any((unit == "samples") != self.in_samples for unit in self._units.values()):
            raise VtoolsError(f"{name}:{heading.line}: some times are in samples and some are not")
        self.extras = {
            index: column + "_" * (column in TOKEN_COLUMNS)
            for index, column in enumerate(heading.names)
            if column and index not in roles.values()
        }

    def token(self, fields: list[str], place: str) -> Token:
        cells = {role: fields[index] for role, index in self._roles.items()}
        names = [composed(cells.get(role, "")) for role in ("id", "label", "speaker")]
        extra = {column: composed(fields[index]) for index, column in self.extras.items()}
        last = "duration" if "duration" in cells else "end"
        if not (cells.get("start") or cells.get(last)):
            return Token(names[0], names[1], names[2], extra=extra, place=place)
        start, end = (self._time(cells[role], role, place) for role in ("start", last))
        end += start if last == "duration" else 0
        if end <= start:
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
    if not written.isascii():
        spellings += [unicodedata.normalize(form, spellings[1]) for form in ("NFC", "NFD")]
    for base in (folder, here):
        for spelling in spellings:
            if os.path.exists(path := os.path.join(base, spelling)):
                tidy = os.path.realpath(path) if ".." in spelling else os.path.normpath(path)
                return tidy, spelling.removeprefix(folder + os.sep)
    return os.path.normpath(os.path.join(folder, spellings[1])), spellings[1]
