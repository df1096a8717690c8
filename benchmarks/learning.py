"""Pairwise networks and ranking, at the size of Zahorian's experiment, on one core."""

import warnings

import numpy as np
import torch
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.multiclass import OneVsOneClassifier
from sklearn.neural_network import MLPClassifier

from benchmarks.measure import Row, timed, vowel_like
from vtools.classifiers.base import Examples
from vtools.classifiers.bpp import Bpp
from vtools.statistics.ranking import fit_gaussians, forward_selection

TOKENS, CLASSES, EPOCHS = 43_000, 16, 10


def run():
    torch.set_num_threads(1)
    warnings.simplefilter("ignore")  # scikit-learn's, of too few epochs
    vectors, labels = vowel_like(TOKENS + 10_000, 120, np.ones(CLASSES))
    x, y, test = vectors[:TOKENS, :58].copy(), labels[:TOKENS], slice(TOKENS, None)

    bpp = Bpp(epochs=EPOCHS, patience=0)
    examples = Examples(x, y, tuple(map(str, range(CLASSES))), np.arange(TOKENS) % 462)
    mine, weights = timed(lambda: bpp.fit(examples))
    peer = OneVsOneClassifier(MLPClassifier(35, max_iter=EPOCHS, random_state=0))
    theirs, _ = timed(lambda: peer.fit(x, y))
    name = "`OneVsOneClassifier(MLPClassifier(35))`"
    yield Row(f"`bpp`, {EPOCHS} epochs", mine, name, theirs, at_least=3)
    errors = (
        100 * np.mean(predicted != labels[test])
        for predicted in (
            bpp.scores(weights, vectors[test, :58]).argmax(1),
            peer.predict(vectors[test, :58]),
        )
    )
    yield Row(
        "its errors on 10,000 more tokens",
        next(errors),
        "the same",
        next(errors),
        at_most=1,
        unit="%",
    )

    pair = np.flatnonzero(y < 2)
    x, y, everything = vectors[pair], y[pair], np.arange(len(pair))
    mine, _ = timed(lambda: forward_selection(fit_gaussians(x, y), 30))
    # Scored on its training tokens, as ours is: a fifth of the work of its default five folds.
    selector = SequentialFeatureSelector(
        QuadraticDiscriminantAnalysis(), n_features_to_select=30, cv=[(everything, everything)]
    )
    theirs, _ = timed(lambda: selector.fit(x, y))
    yield Row(
        "ranking 30 of 120 columns for one pair",
        mine,
        "`SequentialFeatureSelector`",
        theirs,
        at_least=50,
    )
