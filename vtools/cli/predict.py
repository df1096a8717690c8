"""vt-predict."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from vtools.cli.options import json_option, reads_tokens, settings
from vtools.cli.tool import option, show, tool
from vtools.core.errors import UsageError
from vtools.learning.options import Decoding
from vtools.run.options import Run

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
    help="guesses for each token [default 1]",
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
@settings("decoding", Decoding)
@json_option
@option("-o", "--output", metavar="FILE", help="save the archive; for TextGrids, their folder")
@reads_tokens()
def command(
    model: str,
    inputs: Inputs,
    top: int,
    form: str,
    trajectory: bool,
    decoding: Decoding,
    as_json: bool,
    output: str | None,
    run: Run,
) -> None:
    """Prints a line for each token, with its label and probability.

    In a recording with no times and no annotation, a model that was trained on bounded tokens finds
    every sonorant itself, and labels each.
    """
    from vtools.learning.predicting import Predictor, predict
    from vtools.tools.labelling import as_table, as_textgrids, trajectories

    if form == "textgrid" and (trajectory or as_json):
        raise UsageError("--to textgrid goes with neither --trajectory nor --json")
    batches = (trajectories if trajectory else predict)(
        Predictor.load(model, decoding), inputs, run
    )
    if form != "textgrid":
        show(as_table(batches, top, "json" if as_json else form, output), aside=output == "-")
    elif text := as_textgrids(batches, output):
        show(text)
