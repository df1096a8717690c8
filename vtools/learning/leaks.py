"""Warnings of data leakage: test speakers seen in training, and labels that the sample rate
reveals.
"""

from __future__ import annotations

import numpy as np

from vtools.core.archive import Archive, factorize
from vtools.core.errors import abbreviate, count
from vtools.core.lazy import special
from vtools.core.messages import note, warn
from vtools.core.model import FittedModel
from vtools.core.steps import BasisStep, NoiseStep


def warn_of_speaker_overlap(model: FittedModel, scored: Archive) -> None:
    """Warn if the scored speakers were in the training data, in its PCA or in its babble."""
    groups = set(scored.groups())
    who = "speaker" if (scored.tokens["speaker"] != "").any() else "recording"
    basis = model.recipe.last(BasisStep)
    if seen := sorted(groups.intersection(model.speakers)):
        warn(
            f"the model was trained on {count(len(seen), who)} scored here ({abbreviate(seen)}), "
            "so the accuracy flatters it"
        )
    elif basis and (seen := sorted(groups & basis.speakers)):
        warn(
            f"the model of --basis was trained on {count(len(seen), who)} scored here ({abbreviate(seen)}), "
            "so the accuracy flatters it; without --basis, training fits its own"
        )
    for noise in model.recipe.every(NoiseStep):
        if noise.voices_behind(model.speakers) & {*groups, *scored.recordings["id"]} - {
            *model.speakers
        }:
            warn(
                "the babble in training holds the voices of speakers who are scored, which may flatter "
                "the accuracy: make it of other speakers, or give vt-addnoise the same --folds"
            )


def warn_of_rate_confound(data: Archive) -> None:
    """Warn if bandwidth and label are associated: significantly by the G-test, and with mutual
    information of over a tenth of the bandwidth's entropy.
    """
    bandwidths = data.per_token("bandwidth")
    widths, columns = np.unique(bandwidths[bandwidths > 0], return_inverse=True)
    if len(widths) < 2:
        return
    labels, rows = factorize(data.tokens["label"][bandwidths > 0])
    table = np.zeros((len(labels), len(widths)))
    np.add.at(table, (rows, columns), 1)
    totals = table.sum(axis=0)
    information = special.xlogy(
        table, table * table.sum() / np.outer(table.sum(axis=1), totals)
    ).sum()
    entropy = -special.xlogy(totals, totals / totals.sum()).sum()
    mixed = f"the recordings mix sample rates (they reach {abbreviate(f'{width:g}' for width in widths)} Hz)"
    beyond_chance = special.chdtrc((len(labels) - 1) * (len(widths) - 1), 2 * information) < 0.01
    if beyond_chance and information > 0.1 * entropy:
        warn(f"{mixed}, and the rate gives the label away: resample them all to the lowest")
    elif min(totals[0], totals[-1]) < 0.1 * totals.sum():
        warn(
            f"{mixed}, and one is rare: "
            "the model will take new audio at that rate as it is, though it hardly knows it"
        )
    else:
        note(mixed)
