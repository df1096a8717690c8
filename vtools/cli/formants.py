"""vt-formants."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vtools.cli.options import json_option, reads_tokens, settings
from vtools.cli.tool import option, show, tool
from vtools.frontends.formants import FormantOptions
from vtools.run.options import RunOptions

if TYPE_CHECKING:
    from vtools.run.inputs import Inputs


@tool(
    "vt-formants --context --strip-stress --labels vowels corpus > vowels.csv",
    "vt-plot --kind vowels vowels.csv -o chart.pdf",
    "vt-formants --scale lobanov corpus/all.lst | vt-xval --arch gauss",
)
@settings("measuring", FormantOptions)
@json_option
@option(
    "-o", "--output", metavar="FILE", help="save an archive of vectors; or the table, as FILE.csv"
)
@reads_tokens("scheduler")
def command(
    inputs: Inputs, measuring: FormantOptions, as_json: bool, output: str | None, run: RunOptions
) -> None:
    """Prints a CSV table, with a row for each token. What cannot be measured is left empty.

    Each token is analysed under 13 ceilings. The one that is kept has smooth, sharp tracks that
    agree with the speaker's other tokens, so name the speakers and measure all of their vowels at
    once. Check the tokens with the most doubt first.
    """
    from vtools.tools.formants import report

    if text := report(inputs, measuring, run, as_json, output):
        show(text, aside=output == "-")
