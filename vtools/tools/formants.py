"""What vt-formants does: choose among each speaker's analyses, and make a table and vectors of them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from vtools.core.archive import (
    TOKEN_COLUMNS,
    Archive,
    factorize,
    group_rows,
    make_column,
    row_count,
    stack,
)
from vtools.core.errors import VtoolsError, abbreviate, count
from vtools.core.messages import note, warn
from vtools.core.units import Array, Table
from vtools.formats.own.stream import write_archive
from vtools.formats.reports.scores import json_line
from vtools.formats.reports.tables_out import delimited
from vtools.frontends.formants import FormantOptions
from vtools.frontends.formants.scales import SCALES
from vtools.frontends.formants.tokens import Candidates, Measured, chosen
from vtools.run import flow
from vtools.run.inputs import Inputs
from vtools.run.options import RunOptions
from vtools.run.outputs import destination
from vtools.sound.segmenter import Segmenter
from vtools.stages import plans
from vtools.stages.formants import TryCeilings
from vtools.stages.segmenting import FindVowels

_FEW_TO_NORMALISE = 6  # tokens


@dataclass(frozen=True)
class FormantTable:
    tokens: Archive  # whose own rows are spent
    features: Table  # rounded as they are printed, so that the table and the archive agree
    remarks: Table  # numbers that are not features
    extras: Table


def report(
    inputs: Inputs, measuring: FormantOptions, run: RunOptions, as_json: bool, output: str | None
) -> str | None:
    """The text to print, unless it went to a file whose name ends in .csv."""
    with destination(output) if output else nullcontext() as file:
        found = measure(inputs, measuring, run)
        if file and output and output.lower().endswith(".csv"):
            file.write(f"{_as_csv(found)}\n".encode())
            return _as_json(found) if as_json else None
        if file:
            write_archive(_as_vectors(found).in_batches(), file)
    return _as_json(found) if as_json else _as_csv(found)


def measure(inputs: Inputs, measuring: FormantOptions, run: RunOptions) -> FormantTable:
    stages = FindVowels(Segmenter(), every=True, timed_too=False), TryCeilings(measuring)
    tried = flow.collect(inputs, plans.on_audio(*stages), run)
    found = Candidates.from_rows(tried.data, len(measuring.ceilings), len(measuring.places))
    measured, scale = _by_speaker(tried, found, measuring), SCALES[measuring.scale]

    def columns(letter: str, values: Array, decimals: int) -> Table:
        flat = values.reshape(len(values), -1).round(decimals)
        return dict(zip(measuring.names(letter), flat.T, strict=True))

    features = {
        "duration": (tried.tokens["end"] - tried.tokens["start"]).round(6),
        "f0": found.pitch.astype(float).round(1),
        **columns("F", measured.frequencies, scale.decimals),
    }
    remarks = columns("B", measured.bandwidths, 1)
    remarks |= {"ceiling": measured.ceilings, "doubt": measured.doubts.round(4)}
    extras = {name: cells for name, cells in tried.tokens.items() if name not in TOKEN_COLUMNS}
    if np.array_equal(extras.get("condition", ()), tried.per_token("condition")):
        extras.pop("condition", None)  # our own lists have it
    ours = (
        {}
        if measuring.scale == "hz"
        else {"scale": np.full(len(found.pitch), measuring.scale, object)}
    )
    if taken := [name for name in extras if name in (*features, *remarks, "scale", "condition")]:
        warn(f"the input's own {abbreviate(taken)} will be found under given_{taken[0]}, and so on")
    extras = {f"given_{name}" if name in taken else name: cells for name, cells in extras.items()}
    _say_what_is_missing(tried, features)
    return FormantTable(tried, features, remarks, ours | extras)


def _speakers(tried: Archive) -> Iterator[tuple[str, Array]]:
    """A speaker in noise is another voice than in quiet."""
    names, index = factorize(tried.groups() + "\n" + tried.per_token("condition"))
    return zip(
        (name.rpartition("\n")[0] for name in names), group_rows(index, len(names)), strict=True
    )


def _by_speaker(tried: Archive, found: Candidates, measuring: FormantOptions) -> Measured:
    scale, parts, order, few = SCALES[measuring.scale], [], [], []
    if (tried.tokens["speaker"] == "").any() and row_count(tried.recordings) > 1:
        note(
            "some tokens have no speaker, so each recording counts as one (names give fewer errors)"
        )
    for speaker, rows in _speakers(tried):
        own = chosen(Candidates(*(part[rows] for part in found)), measuring.ceilings)
        scaled = scale.convert(own.frequencies.astype(float))
        if scale.by_speaker and len(rows) < _FEW_TO_NORMALISE:
            few.append(speaker)
            scaled = scaled if len(rows) > 1 else scaled * np.nan
        parts.append(own._replace(frequencies=scaled))
        order.append(rows)
    if few:
        warn(
            f"--scale {measuring.scale} needs a speaker's whole vowel system, but there are fewer than "
            f"{_FEW_TO_NORMALISE} tokens of {abbreviate(few)}; a lone token is left empty"
        )
    back = np.argsort(np.concatenate(order))
    return Measured(*(np.concatenate(each, dtype=float)[back] for each in zip(*parts, strict=True)))


def _say_what_is_missing(tried: Archive, features: Table) -> None:
    for name in ("f0", "F1", "F2", "F3"):
        gaps = np.any([np.isnan(v) for key, v in features.items() if key.startswith(name)], axis=0)
        if gaps.any():
            note(
                f"{name} could not be measured in {count(int(gaps.sum()), 'token')} of {len(gaps):,}, "
                f"such as {tried.tokens['id'][gaps][0]}: those cells are empty"
            )
    if skipped := row_count(tried.skipped):
        warn(f"the table lacks {count(skipped, 'bad recording')}")


def _table(found: FormantTable) -> Table:
    tokens = found.tokens.tokens
    return {
        "id": tokens["id"],
        "recording": found.tokens.per_token("id"),
        "label": tokens["label"],
        "speaker": tokens["speaker"],
        "start": tokens["start"].round(6),
        "end": tokens["end"].round(6),
        **found.features,
        **found.remarks,
        "condition": found.tokens.per_token("condition"),
        **found.extras,
    }


def _cells(column: Array) -> list[str]:
    if column.dtype.kind != "f":
        return list(map(str, column))
    return ["" if math.isnan(x) else f"{x + 0:f}".rstrip("0").rstrip(".") for x in column.tolist()]


def _as_csv(found: FormantTable) -> str:
    table = _table(found)
    return delimited([list(table), *zip(*map(_cells, table.values()), strict=True)])


def _as_json(found: FormantTable) -> str:
    table = _table(found)
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    records = [{k: x if x == x else None for k, x in zip(table, row, strict=True)} for row in rows]
    return json_line({"formants": records, "skipped": row_count(found.tokens.skipped)})


def _as_vectors(found: FormantTable) -> Archive:
    """An archive holds no gaps, so it loses what a reader of the table would leave out."""
    features = {name: x for name, x in found.features.items() if not np.isnan(x).all()}
    if dropped := [name for name in found.features if name not in features]:
        warn(f"the archive lacks {abbreviate(dropped)}, which no token has")
    data, source = np.column_stack(list(features.values())), found.tokens
    tokens = {name: source.tokens[name] for name in TOKEN_COLUMNS}
    tokens |= {
        name: make_column(_cells(x), "") for name, x in (found.remarks | found.extras).items()
    }
    gaps = np.isnan(data).any(axis=1)
    if gaps.all():
        raise VtoolsError("no token has every measurement, so there is no archive to write")
    left_out = {
        "id": tokens["id"][gaps],
        "reason": np.full(gaps.sum(), "a measurement is missing", object),
        "input_order": tokens["input_order"][gaps],
    }
    if gaps.any():
        warn(
            f"the archive lacks {count(int(gaps.sum()), 'token')} with an empty cell, such as "
            f"{left_out['id'][0]}; they count as skipped"
        )
    return replace(
        source,
        header=replace(source.header, columns=tuple(features)),
        data=data.astype(np.float32),
        tokens=tokens,
        skipped=stack([source.skipped, left_out]),
    ).select(np.flatnonzero(~gaps))
