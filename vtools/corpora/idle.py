"""Telling users of the options that they gave and that did nothing."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from vtools.core.messages import option_use_counts, warn

# What each option needs before it can act. Where it does, the code calls `acted`.
_NEEDS = {
    "labels": "tokens",
    "speakers": "tokens",
    "context": "tokens",
    "map": "labels that it names",
    "strip-stress": "labels with marks of stress",
    "tier": "tokens that come from annotations, or --context",
    "time-unit": "times whose unit is not known otherwise",
    "encoding": "text that has no mark of Unicode",
    "channel": "audio files, as an archive keeps only one channel",
    "raw": "audio without a header",
    "allow-commands": "a wav.scp with commands",
    "features": "a table of measurements",
    "frame-shift": "frames in an ark, npy or npz file that gives no rate",
    "frame-start": "frames in an ark, HTK, npy or npz file",
    "vowels": "the corpus timit",
    "sa": "the corpus timit",
    "by": "the corpus folders, and recordings without annotations",
}


def warn_of_idle(given: Mapping[str, object], since: Counter[str], inputs: str) -> None:
    """`since` is what `actions` gave before the inputs were read."""
    done = option_use_counts() - since
    for name, needs in _NEEDS.items():
        if given.get(name) is not None and given[name] is not False and not done[name]:
            warn(f"--{name} has no effect on {inputs}: it needs {needs}")
    if given.get("annotations") and not done["annotations"]:
        warn(f"{given['annotations']} is passed over: {inputs} takes no annotations from it")
