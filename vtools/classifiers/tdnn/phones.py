"""The phone set of `tdnn`, its phone bigram, and which phones belong to the model's classes."""

from __future__ import annotations

from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np

from vtools.classifiers.base import Examples, Utterances
from vtools.classifiers.stored_names import BIGRAM_COUNTS
from vtools.core.units import Weights


def fit_phone_set(utterances: Utterances, examples: Examples) -> Weights:
    """What the alignments hold, as arrays to be stored with the weights.

    `phones` are the labels as written (AH0, AH1, T, and '' for a pause), and `phone_names` the
    same without stress. `phone_classes` has each phone's class index, or -1. The bigram counts are
    next x previous, over the sorted distinct names.
    """
    phones = sorted({span.label for u in utterances.recordings for span in u.spans})
    names = {phone: utterances.phone_names.get(phone, phone) for phone in phones}
    states = {name: index for index, name in enumerate(sorted(set(names.values())))}
    bigrams = np.zeros((len(states), len(states)), np.float32)
    for utterance in utterances.recordings:
        for previous, following in pairwise(utterance.spans):
            bigrams[states[names[following.label]], states[names[previous.label]]] += 1
    return {
        BIGRAM_COUNTS: bigrams,
        "phones": np.array(phones, object),
        "phone_names": np.array(list(names.values()), object),
        "phone_classes": np.array(_phone_classes(utterances, examples, names), np.int64),
    }


def _phone_classes(utterances: Utterances, examples: Examples, names: dict[str, str]) -> list[int]:
    """A phone takes the commonest class of the tokens whose midpoints lie in it. If there are
    none, it takes the class of the same phone with another stress."""
    votes: dict[str, Counter[int]] = defaultdict(Counter)
    for utterance in utterances.recordings:
        spans = utterance.spans
        starts = np.array([span.start for span in spans])
        for middle, row in zip(utterance.times.mean(axis=1), utterance.rows, strict=True):
            index = np.searchsorted(starts, middle, "right") - 1
            if index >= 0 and middle < spans[index].end and spans[index].label:
                votes[spans[index].label][examples.labels[row]] += 1
    class_sizes = np.bincount(examples.labels)
    by_phone, by_name = {}, {}
    for phone, counts in sorted(votes.items(), key=lambda item: item[1].total()):
        label, count = counts.most_common(1)[0]
        # A few tokens with bad boundaries must not make a consonant a vowel.
        if examples.classes[label] in (phone, names[phone]) or count >= 0.1 * class_sizes[label]:
            by_phone[phone] = by_name[names[phone]] = label
    return [by_phone.get(phone, by_name.get(name, -1)) for phone, name in names.items()]
