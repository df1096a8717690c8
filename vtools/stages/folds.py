"""A file that puts each speaker in a fold."""

from __future__ import annotations

from vtools.formats.files.table import read_pairs

_COLUMNS = {"speaker": ("speaker", "talker", "spk", "subject"), "fold": ("fold", "group")}


def read_folds(name: str, encoding: str | None) -> dict[str, str]:
    return read_pairs(name, "a speaker and a fold", _COLUMNS, encoding)
