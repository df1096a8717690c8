"""Ranking columns by greedy forward selection (Zahorian, Nossair and Norton, 1993).

Each candidate is scored by a Gaussian classifier with full covariance (ours). Choosing a column
is one step of Cholesky's factorisation for each class: what remains of every other column, and of
its variance, is then at hand, so that one step scores all the candidates at once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from vtools.core.lazy import np
from vtools.core.messages import warn
from vtools.core.settings import Settings, setting
from vtools.core.steps import RankStep, Step
from vtools.core.units import Array, Table, Vectors
from vtools.statistics.pairs import check_pairs, pairs_of

_DEPTH = 30
_BLOCK = 1 << 14
_SCORED_TOKENS = 5000  # of a class; its Gaussian is still fitted on all of them
_MOST_RESIDUALS = 1 << 26
_PRIOR = 0.1  # tokens
_FLOOR = 1e-5  # of a standardised column's variance

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


class Gaussian(NamedTuple):
    """One class."""

    size: int
    mean: Array
    covariance: Array
    tokens: Vectors  # an even sample


class Picks(NamedTuple):
    columns: Array
    accuracies: Array  # on the training tokens, as each column joins
    losses: Array  # mean -log p of the true class, likewise


@dataclass(frozen=True)
class Ranking(Settings):
    """How columns are ranked, and how many a model keeps."""

    method: str = setting(
        "pairwise",
        "rank for each pair of classes and pool the orders, or for all classes at once",
        choices=("pairwise", "common"),
    )
    keep: int | None = setting(
        None, "columns that a model keeps; all, if not given", kind=int, at_least=1
    )
    per_pair: int | None = setting(
        None,
        "columns ranked for each pair, and used by bpp2; 30, if not given",
        kind=int,
        at_least=1,
    )

    @classmethod
    def from_step(cls, step: Step) -> Ranking:
        return cls.configured({"method": step.method, **step.settings}, "rank")

    def step(self) -> Step:
        values = self.values()
        return RankStep(values.pop("method"), values)

    def warn_if_idle(self, for_pairs: bool, arch: str) -> None:
        if for_pairs and self.method == "common":
            warn(
                f"{arch} ranks for each pair, so --method common does nothing (bpp takes common columns)"
            )
        elif for_pairs and self.keep and (self.per_pair or self.keep > _DEPTH):
            warn(
                f"{arch} takes {self.per_pair or _DEPTH} columns for each pair, so --keep does nothing"
            )
        elif not for_pairs and self.keep is None:
            warn(f"{arch} keeps every column, as vt-rank was given no --keep")

    def rank(self, classes: Sequence[Gaussian], mapper: Mapper = map) -> Table:
        """`order` and its `score`; for pairs, also each one's `pair_columns`."""
        width = len(classes[0].mean)
        if self.keep and self.keep > width:
            warn(f"--keep {self.keep} is more than the {width} columns there are, so all are kept")
        if self.method == "common":
            chosen = forward_selection(classes, self.keep or _DEPTH)
            return {"order": chosen.columns, "score": chosen.accuracies}
        each = self._for_each_pair(classes, mapper)
        votes = _votes(each, width)
        order = np.lexsort((-_fisher_ratios(classes), -votes))
        columns = np.array([selection.columns for selection in each])
        return {"order": order, "score": votes[order] / votes.sum(), "pair_columns": columns}

    def select(
        self, vectors: Vectors, labels: Array, for_pairs: bool
    ) -> tuple[Array, Array | None]:
        """The columns that a model keeps, and `for_pairs` which of those each pair's network takes."""
        if not for_pairs:
            if self.keep is None:
                return np.arange(vectors.shape[1]), None
            return self.rank(gaussians(vectors, labels))["order"][: self.keep], None
        depth = self.per_pair or min(self.keep or _DEPTH, _DEPTH)
        each = Ranking(per_pair=depth)._for_each_pair(gaussians(vectors, labels), map)
        kept, inputs = np.unique([selection.columns for selection in each], return_inverse=True)
        return kept, inputs.reshape(len(each), -1)

    def _for_each_pair(self, classes: Sequence[Gaussian], mapper: Mapper) -> list[Picks]:
        check_pairs(len(classes))
        return list(
            mapper(partial(_of_pair, classes, self.per_pair or _DEPTH), pairs_of(len(classes)))
        )


def _of_pair(classes: Sequence[Gaussian], depth: int, pair: Array) -> Picks:
    return forward_selection([classes[pair[0]], classes[pair[1]]], depth)


def gaussians(vectors: Vectors, labels: Array) -> list[Gaussian]:
    cuts = range(_BLOCK, len(labels), _BLOCK)
    blocks = zip(np.split(vectors, cuts), np.split(labels, cuts), strict=True)
    return gaussians_of_blocks(blocks, np.bincount(labels), vectors.shape[1])


def gaussians_of_blocks(
    blocks: Iterable[tuple[Vectors, Array]], sizes: Array, width: int
) -> list[Gaussian]:
    """Of standardised columns, from running sums. `sizes` counts each class's tokens in all blocks.

    A trace of a prior, with unit variance, lets a class of two tokens have a covariance.
    """
    strides, seen = -(-sizes // _SCORED_TOKENS), np.zeros_like(sizes)
    sums, products = np.zeros((len(sizes), width)), np.zeros((len(sizes), width, width))
    samples = [np.empty((rows, width), np.float32) for rows in -(-sizes // strides)]
    origin = None  # any token will do: sums of squares about it lose no digits
    for vectors, labels in blocks:
        for label in np.unique(labels):
            origin = vectors[0].astype(np.float64) if origin is None else origin
            own, stride = vectors[labels == label] - origin, strides[label]
            sums[label] += own.sum(axis=0)
            products[label] += own.T @ own
            sample, first = own[-seen[label] % stride :: stride], -(-seen[label] // stride)
            samples[label][first : first + len(sample)] = sample
            seen[label] += len(own)
    centre = sums.sum(axis=0) / sizes.sum()
    deviation = np.sqrt((np.einsum("kii->i", products) / sizes.sum() - centre**2).clip(0))
    varies = deviation > 1e-6 * np.abs(centre + origin) + 1e-30
    scale, identity = np.divide(1, deviation, out=np.zeros(width), where=varies), np.eye(width)
    classes = []
    for size, total, product, sample in zip(sizes, sums, products, samples, strict=True):
        scatter = (product - np.outer(total, total) / size) * np.outer(scale, scale)
        product[:] = (scatter + _PRIOR * identity) / (size + _PRIOR) + _FLOOR * identity
        sample[:] = (sample - centre) * scale
        classes.append(Gaussian(int(size), (total / size - centre) * scale, product, sample))
    return classes


def forward_selection(classes: Sequence[Gaussian], depth: int) -> Picks:
    """The candidate with the fewest errors joins; among equals, the one with the best likelihood."""
    width = len(classes[0].mean)
    stride = -(-len(classes) * sum(len(c.tokens) for c in classes) * width // _MOST_RESIDUALS)
    samples = [each.tokens[::stride] for each in classes]
    sizes = np.array([len(sample) for sample in samples])
    counts = np.array([each.size for each in classes])
    truth, weights = (
        np.repeat(np.arange(len(classes)), sizes),
        np.repeat(counts / sizes / counts.sum(), sizes),
    )
    tokens, edges = np.vstack(samples).T, np.cumsum([0, *sizes])

    # Classes x columns x tokens, so that each candidate's values lie together.
    residuals = np.array(
        [tokens - each.mean[:, None].astype(np.float32) for each in classes], order="C"
    )
    covariances = np.array([each.covariance for each in classes])
    costs = np.repeat(
        -2 * np.log(counts / counts.sum(), dtype=np.float32)[:, None], len(truth), axis=1
    )
    trial = np.empty_like(residuals)
    usable = np.ptp(tokens, axis=1) > 0
    free = np.ones(width, bool)
    chosen = []
    for _ in range(min(depth, width)):
        variances = (
            np.einsum("kii->ki", covariances).clip(_FLOOR / 2).astype(np.float32)[:, :, None]
        )
        np.square(residuals, out=trial)
        trial *= 1 / variances
        trial += np.log(variances)
        trial += costs[:, None]
        errors = np.zeros(width)
        for label, (start, stop) in enumerate(pairwise(edges)):
            own = trial[:, :, start:stop]
            errors += np.count_nonzero(own.min(axis=0) < own[label], axis=1) * weights[start]
        errors = np.where(free, errors + ~usable, np.inf)
        tied = np.flatnonzero(errors <= errors.min() + 1e-12)
        losses = _losses(trial[:, tied], truth) @ weights
        best = tied[losses.argmin()]
        chosen.append((best, 1 - errors[best] + (not usable[best]), losses.min()))

        free[best] = False
        costs = trial[:, best] - trial[:, best].min(axis=0)
        slopes = covariances[:, best] / variances[:, best]
        residuals -= np.multiply(
            slopes[:, :, None], residuals[:, None, best], out=trial, dtype=np.float32
        )
        covariances -= slopes[:, :, None] * covariances[:, None, best]
    return Picks(*map(np.array, zip(*chosen, strict=True)))


def _losses(costs: Array, truth: Array) -> Array:
    """Candidates x tokens. Kept exact near zero, where the candidates of an easy pair all lie."""
    tokens = np.arange(len(truth))
    odds = np.exp(np.clip(0.5 * (costs[truth, :, tokens].T - costs), -80, 80))
    odds[truth, :, tokens] = 0
    return np.asarray(np.log1p(odds.sum(axis=0)))


def _votes(selections: Sequence[Picks], width: int) -> Array:
    """A pair votes for each of its columns with the loss that remained before that column joined.

    So first choices count most, and a pair that is already told apart stops voting (ours).
    """
    votes = np.zeros(width)
    for columns, _, losses in selections:
        votes[columns] += np.append(np.log(2), losses[:-1]) + 1e-12
    return votes


def _fisher_ratios(classes: Sequence[Gaussian]) -> Array:
    within = np.mean([np.diag(each.covariance) for each in classes], axis=0)
    return np.asarray(np.var([each.mean for each in classes], axis=0) / within)
