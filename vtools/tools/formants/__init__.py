"""vt-formants: analyses tokens, and then assigns and scales their formants speaker by speaker."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from vtools.core.archive import (
    TOKEN_COLUMNS,
    Archive,
    factorize,
    group_rows,
    make_column,
    row_count,
)
from vtools.core.errors import VtoolsError, abbreviate, count
from vtools.core.messages import note, warn
from vtools.core.units import Array, Hertz, Table
from vtools.formats.own.stream import write_archive
from vtools.formats.reports.scores import json_line
from vtools.phonetics.dct import dct_coefficients
from vtools.phonetics.flags import MEANINGS, MIN_DOUBTS, Flag, flag_names
from vtools.phonetics.formants import FormantOptions
from vtools.phonetics.formants.assignment import (
    Measurements,
    assign_formants,
    token_ceilings,
    token_doubts,
)
from vtools.phonetics.formants.tokens import Candidates
from vtools.phonetics.scales import SCALES
from vtools.run import flow
from vtools.run.inputs import Inputs
from vtools.run.options import RunOptions
from vtools.run.outputs import destination
from vtools.sound.segmenter import Segmenter
from vtools.stages import plans
from vtools.stages.formants import AnalyseFormants
from vtools.stages.segmenting import FindVowels
from vtools.tools.formants import reading
from vtools.tools.formants.output import FormantTable, as_csv, as_records

_MIN_TO_NORMALISE = 6  # tokens
_MIN_LABELS = 3  # a vowel space has at least three corners


def report(
    inputs: Inputs, options: FormantOptions, run: RunOptions, as_json: bool, output: str | None
) -> str | None:
    """Measure, write `output` if it is given, and return the text to print, if any."""
    is_csv = bool(output and output.lower().endswith(".csv"))
    with destination(output) if output else nullcontext() as file:
        result = measure(inputs, options, run)
        if file and is_csv:
            file.write(f"{as_csv(result.columns())}\n".encode())
        elif file:
            write_archive(result.vectors().in_batches(), file)
    if as_json:
        skipped = row_count(result.tokens.skipped)
        return json_line({"formants": as_records(result.columns()), "skipped": skipped})
    return None if is_csv else as_csv(result.columns())


def measure(inputs: Inputs, options: FormantOptions, run: RunOptions) -> FormantTable:
    """Measure the chosen tokens. Their speakers' other vowels are analysed too, and then dropped."""
    path = options.ceilings
    ceilings = reading.read_ceilings(path, inputs.options.encoding) if path else {}
    find_vowels = FindVowels(Segmenter(), every=True, timed_too=False)
    plan = plans.on_audio(find_vowels, AnalyseFormants(options, ceilings))
    analysed = flow.collect(reading.with_other_vowels(inputs), plan, run)
    _warn_of_unused_ceilings(analysed, ceilings, path)
    tokens = dict(analysed.tokens)
    overlapped = tokens.pop(reading.OVERLAPPED, np.array("")) != ""
    analysed = replace(analysed, tokens=tokens)
    is_chosen = inputs.selection.is_chosen(
        replace(analysed, header=replace(analysed.header, kind="audio"))
    )
    if not is_chosen.any():
        raise VtoolsError(f"{inputs}: no tokens with the chosen labels, speakers and --where")
    candidates = Candidates.from_rows(analysed.data, len(options.fractions))
    candidates = candidates._replace(flags=candidates.flags + overlapped * int(Flag.OVERLAP))
    measured, scaled = _by_speaker(analysed, candidates, is_chosen, options)
    rows = np.flatnonzero(is_chosen)
    result = _tabulate(analysed.select(rows), candidates.take(rows), measured, scaled, options)
    _report_missing(result.tokens, result.features)
    _report_flags(result.tokens, measured.flags)
    return result


def _by_speaker(
    analysed: Archive, candidates: Candidates, is_chosen: Array, options: FormantOptions
) -> tuple[Measurements, Array]:
    """The chosen tokens' measurements, and their frequencies on the scale. Rows keep their order."""
    scale, labels = SCALES[options.scale], analysed.tokens["label"]
    is_vowel, parts, order, too_few = reading.vowel_mask(labels), [], [], []
    if (analysed.tokens["speaker"] == "").any() and row_count(analysed.recordings) > 1:
        note(
            "some tokens have no speaker, so each recording counts as one speaker "
            "(naming the speakers gives fewer errors)"
        )
    for speaker, rows in _speakers(analysed):
        if not (kept := is_chosen[rows]).any():
            continue
        vowels = is_vowel[rows] if is_vowel[rows].any() else np.ones(len(rows), bool)
        measured = assign_formants(candidates.take(rows), vowels)
        hertz = measured.frequencies.astype(float)
        scaled = scale.convert(hertz, hertz[vowels, : len(options.points)])
        label_count = len(set(labels[rows][vowels]) - {""}) or _MIN_LABELS
        if scale.by_speaker and (vowels.sum() < _MIN_TO_NORMALISE or label_count < _MIN_LABELS):
            too_few.append(speaker)
            scaled = scaled if vowels.sum() > 1 else scaled * np.nan
        parts.append([field[kept] for field in (*measured, scaled)])
        order.append(rows[kept])
    if too_few:
        warn(
            f"--scale {options.scale} needs a speaker's whole vowel system, but there are fewer than "
            f"{_MIN_TO_NORMALISE} tokens or {_MIN_LABELS} vowels of {abbreviate(too_few)}; "
            "a lone token is left empty"
        )
    input_order = np.argsort(np.concatenate(order))
    *fields, scaled = (np.concatenate(field)[input_order] for field in zip(*parts, strict=True))
    return Measurements(*fields), scaled


def _speakers(analysed: Archive) -> Iterator[tuple[str, Array]]:
    """Each speaker's name and rows. A speaker is taken separately in each noise condition."""
    names, index = factorize(analysed.groups() + "\n" + analysed.per_token("condition"))
    speakers = (name.rpartition("\n")[0] for name in names)
    return zip(speakers, group_rows(index, len(names)), strict=True)


def _tabulate(
    archive: Archive,
    candidates: Candidates,
    measured: Measurements,
    scaled: Array,
    options: FormantOptions,
) -> FormantTable:
    """Name and round the columns. Time points after those of --at are for --dct alone."""
    points, decimals = len(options.points), SCALES[options.scale].decimals
    measured = Measurements._make(x[:, :points] if x.ndim > 1 else x for x in measured)

    def columns(names: list[str], values: Array, decimals: int) -> Table:
        flat = values.astype(float).reshape(len(values), -1).round(decimals)
        return dict(zip(names, flat.T, strict=True))

    features = {
        "duration": (archive.tokens["end"] - archive.tokens["start"]).round(6),
        "f0": candidates.f0.astype(float).round(1),
        **columns(options.column_names("F"), scaled[:, :points], decimals),
    }
    diagnostics = columns(options.column_names("B"), measured.bandwidths, 1)
    diagnostics["ceiling"] = token_ceilings(candidates, measured)
    diagnostics["doubt"] = token_doubts(measured).astype(float).round(4)
    scale: Table = {}
    added: Table = {}
    if options.scale != "hz":
        scale["scale"] = np.full(len(scaled), options.scale, object)
        added |= columns([f"hz_{n}" for n in options.column_names("F")], measured.frequencies, 1)
    if options.dct:
        names = [f"dct{k}_F{n + 1}" for k in range(options.dct) for n in range(scaled.shape[2])]
        added |= columns(names, dct_coefficients(scaled[:, points:], options.dct), decimals)
    added["flags"] = make_column(map(flag_names, measured.flags.tolist()), "")
    own = _own_columns(archive)
    reserved = {*features, *diagnostics, *added, "scale", "condition"}
    if clashes := [name for name in own if name in reserved]:
        warn(
            f"the input's own {abbreviate(clashes)} will be found under given_{clashes[0]}, and so on"
        )
    own = {f"given_{name}" if name in clashes else name: cells for name, cells in own.items()}
    return FormantTable(archive, features, diagnostics, scale | own | added)


def _own_columns(archive: Archive) -> Table:
    """The input's extra columns, but for those of vt-predict's table that would say nothing new."""
    own = {name: cells for name, cells in archive.tokens.items() if name not in TOKEN_COLUMNS}
    if {"probability", "recording_"} <= own.keys():
        del own["recording_"]
        if not any(own.get("label_", ())):  # the true labels, if the recording had any
            own.pop("label_", None)
    return own


def _warn_of_unused_ceilings(
    analysed: Archive, ceilings: Mapping[str, Hertz], path: str | None
) -> None:
    if ceilings and (unused := ceilings.keys() - {*analysed.tokens["id"], *analysed.groups()}):
        warn(f"{path}: no token or speaker is called {abbreviate(sorted(unused))}")


def _report_flags(archive: Archive, flags: Array) -> None:
    for flag in Flag:
        if len(ids := archive.tokens["id"][flags & flag != 0]):
            (warn if flag in MIN_DOUBTS else note)(
                f"flagged {flag_names(flag)} ({MEANINGS[flag]}): "
                f"{count(len(ids), 'token')} of {len(flags):,}, such as {ids[0]}"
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
