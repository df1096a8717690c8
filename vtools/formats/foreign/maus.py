"""Parses the output of the MAUS aligner: BAS Partitur files (.par) and CSV tables.

Both give each phone's first sample, its duration, and the number of its word (-1 for a pause).
A duration is the last sample minus the first, so a phone is one sample longer than that.
"""

from __future__ import annotations

from collections.abc import Iterable

from vtools.core.errors import VtoolsError
from vtools.formats.files import table
from vtools.formats.files.text import may_be_thousands, numbered_lines, quoted, to_number
from vtools.formats.foreign.textgrid import Grid, Interval, Tier

_COLUMNS = {name: (name,) for name in ("begin", "duration", "mau", "token", "ort")}
Phone = tuple[int, list[str], str]  # its line, [begin, duration, word number, label], and its word


def parse_partitur(text: str, name: str) -> Grid | None:
    """Parse the tiers MAU and ORT. Returns None if there is no MAU, as before alignment."""
    tiers: dict[str, list[tuple[int, str]]] = {}
    for number, line in numbered_lines(text, name):
        key, _, rest = line.strip().partition(":")
        tiers.setdefault(key, []).append((number, rest.strip()))
    if "MAU" not in tiers:
        return None
    number, written = tiers.get("SAM", [(1, "")])[0]
    if (rate := to_number(written)) is None or rate <= 0 or may_be_thousands(written):
        raise VtoolsError(f"{name}:{number}: expected the sample rate, as in 'SAM: 16000'")
    pairs = (rest.split(maxsplit=1) for _, rest in tiers.get("ORT", ()))
    words = {pair[0]: pair[1] for pair in pairs if len(pair) == 2}
    rows = ((number, rest.split(maxsplit=3)) for number, rest in tiers["MAU"])
    return _grid(((n, row, words.get("".join(row[2:3]), "")) for n, row in rows), rate, name)


def find_header(text: str, name: str) -> table.TableHeader | None:
    """Return the header of MAUS's CSV, or None if the text is another table."""
    needed = {"begin", "duration", "mau"}
    return table.find_header(text, name, _COLUMNS, lambda header: needed <= header.roles.keys())


def parse_csv(text: str, name: str, header: table.TableHeader, rate: float) -> Grid:
    """Parse the table. It does not say its sample rate, so `rate` must be the recording's."""
    phones = []
    for number, fields in table.rows_under(text, name, header):
        cells = {role: fields[index] for role, index in header.roles.items()}
        row = [cells.get(role, "") for role in ("begin", "duration", "token", "mau")]
        phones.append((number, row, cells.get("ort", "")))
    return _grid(phones, rate, name)


def _grid(rows: Iterable[Phone], rate: float, name: str) -> Grid:
    phones: list[Interval] = []
    words: dict[tuple[str, str], Interval] = {}
    for number, row, word in rows:
        begin, duration = map(to_number, row[:2]) if len(row) == 4 else (None, None)
        if (
            begin is None
            or duration is None
            or begin % 1
            or duration % 1
            or any(map(may_be_thousands, row[:2]))
        ):
            raise VtoolsError(
                f"{name}:{number}: expected a first sample, a whole number of samples, "
                f"a word's number and a label, not {quoted(' '.join(row))}"
            )
        phone = Interval(begin / rate, (begin + duration + 1) / rate, row[3], number)
        phones.append(phone)
        if word and row[2] not in ("", "-1"):
            first = words.get((row[2], word), phone)
            words[row[2], word] = first._replace(end=phone.end, label=word)
    tiers = [Tier("MAU", phones), *([Tier("ORT", list(words.values()))] if words else [])]
    # MAUS labels the whole recording, so a different length shows a different sample rate.
    return Grid(tiers, 0.0, max((phone.end for phone in phones), default=None))
