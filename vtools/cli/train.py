"""vt-train."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vtools.classifiers import CLASSIFIERS
from vtools.cli.options import json_option, reads_tokens, settings
from vtools.cli.reporting import trains
from vtools.cli.tool import option, show, tool
from vtools.core.errors import count
from vtools.learning.options import TrialOptions
from vtools.run.options import RunOptions

if TYPE_CHECKING:
    from vtools.learning.training import Training
    from vtools.run.inputs import Inputs


@tool(
    "vt-frontend --type sam-pc corpus/train.lst | vt-train --arch bpp",
    "vt-frontend --type mfcc corpus/train.lst | vt-train --arch mlp --hidden 32 -o mfcc.h5",
    methods=CLASSIFIERS,
)
@trains
@settings("trial", TrialOptions)
@json_option
@option("-o", "--output", metavar="FILE", help="[default model.h5; an older one becomes model.h5~]")
@reads_tokens()
def command(
    inputs: Inputs,
    training: Training,
    trial: TrialOptions,
    as_json: bool,
    output: str | None,
    run: RunOptions,
) -> None:
    """The saved model is trained on all the tokens. To estimate its accuracy, a second, trial model
    is trained in the same way without some of the speakers, and is scored on those.
    """
    from vtools.formats.own.model_file import write_model
    from vtools.formats.reports.scores import headline, json_line
    from vtools.learning.training import train
    from vtools.run.outputs import destination

    name = output or "model.h5"
    with destination(name, backup=output is None) as file:
        model, facts = train(inputs, training, trial.holdout, run)
        write_model(model, file)
    lines = [
        f"{name}: {training.arch}, {count(len(model.classes), 'class')}, "
        f"{count(len(model.transforms.selected), 'input')}, trained on "
        f"{count(facts['training_tokens'], 'token')}"
        + (f" by {count(n, 'speaker')}" if (n := facts["training_speakers"]) else "")
        + (f"; skipped {count(n, 'bad recording')}" if (n := facts["skipped"]) else "")
    ]
    lines += [f"held-out {headline(facts)}"] if "accuracy" in facts else []
    show(json_line(facts | {"model": name}) if as_json else "\n".join(lines), aside=name == "-")
