"""The command line of vt-copy."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from vtools.cli.options import reads_tokens
from vtools.cli.tool import option, tool
from vtools.run.options import RunOptions
from vtools.tools.options import OUTPUT_FORMATS

if TYPE_CHECKING:
    from vtools.run.inputs import Inputs


@tool(
    "vt-frontend --type plp corpus/test.lst | vt-segfeat | vt-copy --labels iy,aa,uw --to csv > corners.csv",
    "vt-addnoise --snr 5 corpus/test.lst | vt-copy --limit 3 --to wav -o listen",
    "for i in 1 2; do vt-frontend --type plp --shard $i/2 corpus/all.lst -o part$i.h5; done",
    "vt-copy part1.h5 part2.h5 -o whole.h5",
)
@option(
    "--to",
    "form",
    type=click.Choice(OUTPUT_FORMATS),
    help="the output format [default h5, unless -o ends in .csv, .npz, .ark or .wav]",
)
@option("--limit", type=click.IntRange(1), metavar="N", help="copy only the first N tokens")
@option(
    "-o",
    "--output",
    default="-",
    metavar="PATH",
    help="the output file; for kaldi, htk, wav and textgrid, the output folder",
)
@reads_tokens("shard")
def command(
    inputs: Inputs, form: str | None, limit: int | None, output: str, run: RunOptions
) -> None:
    """The outputs of --shard are joined into what a single run would have written. A missing or
    repeated shard is an error.

    vtools(7) describes what each format holds.
    """
    from vtools.tools.copying import copy

    copy(inputs, form, limit, output, run)
