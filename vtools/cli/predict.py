"""vt-predict."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from vtools.cli.options import json_option, reads_tokens, settings
from vtools.cli.tool import option, show, tool
from vtools.core.errors import UsageError
from vtools.core.messages import warn
from vtools.learning.options import DecodeOptions
from vtools.run.options import RunOptions

if TYPE_CHECKING:
    from vtools.run.inputs import Inputs


@tool(
    "vt-predict model.h5 word.wav --top 2",
    "vt-predict model.h5 corpus/test.lst --to textgrid -o grids",
)
@click.argument("model")
@option(
    "--top",
    type=click.IntRange(1),
    default=1,
    metavar="N",
    help="print the N likeliest labels [default 1]",
)
@option(
    "--to",
    "form",
    type=click.Choice(["table", "csv", "textgrid"]),
    default="table",
    help="[default table, with tabs]",
)
@option(
    "--trajectory", is_flag=True, help="an artic model's centres of gravity every 5 ms, instead"
)
@option("--find", is_flag=True, help="find the tokens, even where times are given")
@settings("decoding", DecodeOptions)
@json_option
@option("-o", "--output", metavar="FILE", help="save the archive; for TextGrids, their folder")
@reads_tokens()
def command(
    model: str,
    inputs: Inputs,
    top: int,
    form: str,
    trajectory: bool,
    find: bool,
    decoding: DecodeOptions,
    as_json: bool,
    output: str | None,
    run: RunOptions,
) -> None:
    """Prints a line for each token, with its label and probability.

    If a recording has no times and no annotation, its vowels are found first. A tdnn that was
    trained with --context does that by phone recognition, and its TextGrids hold every phone.
    Other models label each sonorant that the segmenter finds. The other tools read the table as
    a list.
    """
    from vtools.learning.predictor import Predictor, predict
    from vtools.tools.predict import format_table, format_textgrids, trajectories

    if form == "textgrid" and (trajectory or as_json):
        raise UsageError("--to textgrid goes with neither --trajectory nor --json")
    if find and trajectory:
        raise UsageError("--find does not go with --trajectory")
    if top > 1 and (trajectory or form == "textgrid"):
        warn("--top does nothing with --trajectory or --to textgrid")
    if form == "csv" and as_json:
        warn("--to csv does nothing with --json")
    if trajectory:
        decoding.warn_if_given("decoder patterns", "with --trajectory")
    predictor = Predictor.load(model, decoding)
    if top > len(predictor.classes):
        warn(f"--top {top} is more than the model's {len(predictor.classes)} classes")
    batches = (
        trajectories(predictor, inputs, run)
        if trajectory
        else predict(predictor, inputs, run, find)
    )
    if form != "textgrid":
        show(format_table(batches, top, "json" if as_json else form, output), aside=output == "-")
    elif text := format_textgrids(batches, output):
        show(text)
