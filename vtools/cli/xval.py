"""vt-xval."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from vtools.classifiers import CLASSIFIERS
from vtools.cli.options import reads_tokens
from vtools.cli.reporting import Reporter, reports_accuracy, trains
from vtools.cli.tool import option, tool
from vtools.learning.options import DecodeOptions
from vtools.run.options import RunOptions

if TYPE_CHECKING:
    from vtools.learning.training import Training
    from vtools.run.inputs import Inputs


@tool(
    "vt-addnoise --snr 10 corpus/all.lst -o white.h5",
    "vt-frontend --type mfsc corpus/all.lst | vt-xval --arch lda --test white.h5",
    methods=CLASSIFIERS,
)
@option("--folds", metavar="K|FILE", help="a number, or lines of 'speaker fold' [default 5]")
@option(
    "--test",
    "tests",
    multiple=True,
    metavar="INPUT",
    help="the same tokens in another condition; repeatable",
)
@trains
@reports_accuracy
@reads_tokens("scheduler")
def command(
    inputs: Inputs,
    folds: str | None,
    tests: Sequence[str],
    training: Training,
    reporter: Reporter,
    decoding: DecodeOptions,
    run: RunOptions,
) -> None:
    """PCA, feature ranking, standardisation and early stopping are fitted again in each fold, and
    every noisy copy of a token stays in its speaker's fold. It prints a report for the input, and
    then one for each --test.
    """
    from vtools.learning.xval import cross_validate

    reporter.publish(lambda: cross_validate(inputs, tests, training, folds, decoding, run))
