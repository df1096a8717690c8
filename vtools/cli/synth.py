"""The command line of vt-synth."""

from __future__ import annotations

import json
from dataclasses import dataclass

import click

from vtools.cli.options import json_option, settings
from vtools.cli.tool import show, tool
from vtools.core.errors import count
from vtools.core.settings import Settings, setting


@dataclass(frozen=True)
class SynthOptions(Settings):
    speakers: int = setting(
        40, "how many: men, women and children in turn", at_least=1, at_most=100_000
    )
    repeats: int = setting(1, "tokens of each vowel by each speaker", at_least=1, at_most=1000)
    sentences: int = setting(
        0, "instead of single words, this many sentences by each speaker", at_least=0, at_most=1000
    )
    seed: int = setting(0, "random seed for the voices", at_least=0)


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

    if options.sentences:
        options.warn_if_given("repeats", "with --sentences")
    tokens = len(
        write_synthetic(folder, options.speakers, options.repeats, options.seed, options.sentences)
    )
    facts = {"folder": folder, "tokens": tokens, "speakers": options.speakers, "synthetic": True}
    text = f"{folder}: {count(tokens, 'synthetic token')} by {count(options.speakers, 'speaker')}"
    show(json.dumps(facts) if as_json else text)
