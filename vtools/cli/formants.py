"""vt-formants."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vtools.cli.options import json_option, reads_tokens, settings
from vtools.cli.tool import option, show, tool
from vtools.phonetics.formants import FormantOptions
from vtools.run.options import RunOptions

if TYPE_CHECKING:
    from vtools.run.inputs import Inputs


@tool(
    "vt-formants --context --strip-stress --labels vowels corpus > vowels.csv",
    "vt-plot --kind vowels vowels.csv -o chart.pdf",
    "vt-formants --scale lobanov corpus/all.lst | vt-xval --arch gauss",
)
@settings("options", FormantOptions)
@json_option
@option(
    "-o",
    "--output",
    metavar="FILE",
    help="save an archive of vectors, or the table if FILE ends in .csv",
)
@reads_tokens("scheduler")
def command(
    inputs: Inputs, options: FormantOptions, as_json: bool, output: str | None, run: RunOptions
) -> None:
    """Prints a CSV table with one row for each token. What cannot be measured is left empty. Each
    token is analysed by LPC under 13 formant ceilings, and its poles are assigned to formants by
    their bandwidths, their continuity and the speaker's own ranges. So name the speakers, and give
    all of their vowels in one run: --labels and --where only choose what is printed. The column
    'doubt' estimates the chance of a gross error, and 'flags' names any of clipped, overlap, creak,
    hum, noisy and short. Check with vt-plot --kind review, and correct with --ceilings.
    """
    from vtools.tools.formants import report

    if text := report(inputs, options, run, as_json, output):
        show(text, aside=output == "-")
