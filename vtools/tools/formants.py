"""vt-formants: picks each token's ceiling speaker by speaker, and writes a table or an archive."""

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
from vtools.phonetics.formants import FormantOptions
from vtools.phonetics.formants.tokens import Candidates, Measurements, select_formants
from vtools.phonetics.scales import SCALES
from vtools.run import flow
from vtools.run.inputs import Inputs
from vtools.run.options import RunOptions
from vtools.run.outputs import destination
from vtools.sound.segmenter import Segmenter
from vtools.stages import plans
from vtools.stages.formants import AnalyseFormants
from vtools.stages.segmenting import FindVowels

_MIN_TO_NORMALISE = 6  # tokens


@dataclass(frozen=True)
class FormantTable:
    tokens: Archive  # only its tables are used; its data are the raw candidates
    features: Table  # rounded as they are printed, so that the table and the archive agree
    diagnostics: Table  # bandwidths, ceiling and doubt, which classifiers do not use
    extras: Table  # the scale, and the input's own columns


def report(
    inputs: Inputs, options: FormantOptions, run: RunOptions, as_json: bool, output: str | None
) -> str | None:
    """Measure, write `output` if it is given, and return the text to print, if any."""
    with destination(output) if output else nullcontext() as file:
        result = measure(inputs, options, run)
        if file and output and output.lower().endswith(".csv"):
            file.write(f"{_as_csv(result)}\n".encode())
            return _as_json(result) if as_json else None
        if file:
            write_archive(_as_vectors(result).in_batches(), file)
    return _as_json(result) if as_json else _as_csv(result)


def measure(inputs: Inputs, options: FormantOptions, run: RunOptions) -> FormantTable:
    stages = FindVowels(Segmenter(), every=True, timed_too=False), AnalyseFormants(options)
    analysed = flow.collect(inputs, plans.on_audio(*stages), run)
    candidates = Candidates.from_rows(analysed.data, len(options.ceilings), len(options.points))
    measured, scale = _select_by_speaker(analysed, candidates, options), SCALES[options.scale]

    def columns(letter: str, values: Array, decimals: int) -> Table:
        flat = values.reshape(len(values), -1).round(decimals)
        return dict(zip(options.column_names(letter), flat.T, strict=True))

    features = {
        "duration": (analysed.tokens["end"] - analysed.tokens["start"]).round(6),
        "f0": candidates.pitch.astype(float).round(1),
        **columns("F", measured.frequencies, scale.decimals),
    }
    diagnostics = columns("B", measured.bandwidths, 1)
    diagnostics |= {"ceiling": measured.ceilings, "doubt": measured.doubts.round(4)}
    extras = {name: cells for name, cells in analysed.tokens.items() if name not in TOKEN_COLUMNS}
    scales = np.full(len(candidates.pitch), options.scale, object)
    scale_column = {} if options.scale == "hz" else {"scale": scales}
    reserved = {*features, *diagnostics, "scale", "condition"}
    if clashes := [name for name in extras if name in reserved]:
        warn(
            f"the input's own {abbreviate(clashes)} will be found under given_{clashes[0]}, and so on"
        )
    extras = {f"given_{name}" if name in clashes else name: cells for name, cells in extras.items()}
    _report_missing(analysed, features)
    return FormantTable(analysed, features, diagnostics, scale_column | extras)


def _speakers(analysed: Archive) -> Iterator[tuple[str, Array]]:
    """Each speaker's name and rows. A speaker is taken separately in each noise condition."""
    names, index = factorize(analysed.groups() + "\n" + analysed.per_token("condition"))
    speakers = (name.rpartition("\n")[0] for name in names)
    return zip(speakers, group_rows(index, len(names)), strict=True)


def _select_by_speaker(
    analysed: Archive, candidates: Candidates, options: FormantOptions
) -> Measurements:
    """Choose the ceilings and apply the scale within each speaker. Rows keep their order."""
    scale, parts, order, too_few = SCALES[options.scale], [], [], []
    if (analysed.tokens["speaker"] == "").any() and row_count(analysed.recordings) > 1:
        note(
            "some tokens have no speaker, so each recording counts as one speaker "
            "(naming the speakers gives fewer errors)"
        )
    for speaker, rows in _speakers(analysed):
        selected = select_formants(
            Candidates(*(part[rows] for part in candidates)), options.ceilings
        )
        scaled = scale.convert(selected.frequencies.astype(float))
        if scale.by_speaker and len(rows) < _MIN_TO_NORMALISE:
            too_few.append(speaker)
            scaled = scaled if len(rows) > 1 else scaled * np.nan
        parts.append(selected._replace(frequencies=scaled))
        order.append(rows)
    if too_few:
        warn(
            f"--scale {options.scale} needs a speaker's whole vowel system, but there are fewer than "
            f"{_MIN_TO_NORMALISE} tokens of {abbreviate(too_few)}; a lone token is left empty"
        )
    input_order = np.argsort(np.concatenate(order))
    return Measurements(
        *(np.concatenate(field, dtype=float)[input_order] for field in zip(*parts, strict=True))
    )


def _report_missing(analysed: Archive, features: Table) -> None:
    for name in ("f0", "F1", "F2", "F3"):
        gaps = np.any([np.isnan(v) for key, v in features.items() if key.startswith(name)], axis=0)
        if gaps.any():
            note(
                f"{name} could not be measured in {count(int(gaps.sum()), 'token')} of {len(gaps):,}, "
                f"such as {analysed.tokens['id'][gaps][0]}: those cells are empty"
            )
    if skipped := row_count(analysed.skipped):
        warn(f"the table lacks {count(skipped, 'bad recording')}")


def _table(result: FormantTable) -> Table:
    tokens = result.tokens.tokens
    return {
        "id": tokens["id"],
        "recording": result.tokens.per_token("id"),
        "label": tokens["label"],
        "speaker": tokens["speaker"],
        "start": tokens["start"].round(6),
        "end": tokens["end"].round(6),
        **result.features,
        **result.diagnostics,
        "condition": result.tokens.per_token("condition"),
        **result.extras,
    }


def _cells(column: Array) -> list[str]:
    """A column as text, with NaN empty and no trailing zeros. Adding 0 turns -0 into 0."""
    if column.dtype.kind != "f":
        return list(map(str, column))
    return ["" if math.isnan(x) else f"{x + 0:f}".rstrip("0").rstrip(".") for x in column.tolist()]


def _as_csv(result: FormantTable) -> str:
    table = _table(result)
    return delimited([list(table), *zip(*map(_cells, table.values()), strict=True)])


def _as_json(result: FormantTable) -> str:
    table = _table(result)
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    records = [{k: x if x == x else None for k, x in zip(table, row, strict=True)} for row in rows]
    return json_line({"formants": records, "skipped": row_count(result.tokens.skipped)})


def _as_vectors(result: FormantTable) -> Archive:
    """An archive cannot hold NaN, so empty columns and incomplete tokens are left out."""
    features = {name: x for name, x in result.features.items() if not np.isnan(x).all()}
    if dropped := [name for name in result.features if name not in features]:
        warn(f"the archive lacks {abbreviate(dropped)}, which no token has")
    data, source = np.column_stack(list(features.values())), result.tokens
    tokens = {name: source.tokens[name] for name in TOKEN_COLUMNS}
    text_columns = result.diagnostics | result.extras
    tokens |= {name: make_column(_cells(x), "") for name, x in text_columns.items()}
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
