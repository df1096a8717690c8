"""The command line of vt-synth."""

from __future__ import annotations

import json

import click

from vtools.cli.options import json_option, settings
from vtools.cli.tool import show, tool
from vtools.core.errors import count
from vtools.corpora.options import SynthOptions


@tool("vt-synth small --speakers 6 && vt-info small/train.lst")
@click.argument("folder", metavar="DIR")
@settings("options", SynthOptions)
@json_option
def command(folder: str, options: SynthOptions, as_json: bool) -> None:
    """Synthesises ten vowels and five diphthongs, from speakers who differ in vocal tract, pitch and
    accent. It also writes all.lst, train.lst, test.lst, folds.txt and a TextGrid for each recording.
    The corpus is for trying out the tools: results on it say nothing about real speech.
    """
    from vtools.corpora.synthetic import write_synthetic

    facts = write_synthetic(folder, options)
    text = f"{folder}: {count(facts['tokens'], 'synthetic token')} by {count(options.speakers, 'speaker')}"
    show(json.dumps(facts) if as_json else text)
