"""Feature ranking by greedy forward selection (Zahorian, Nossair and Norton, 1993).

Each candidate is scored by a Gaussian classifier with full covariance (ours). Choosing a column is
one step of a Cholesky factorisation for each class. That leaves every other column's residual and
conditional variance at hand, so one step scores all the candidates at once.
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
from vtools.statistics.pairs import check_pairs, class_pairs
from vtools.statistics.scaling import unit_scale

_DEFAULT_RANKED = 30  # columns ranked, unless the user says
_ROWS_PER_BLOCK = 1 << 14
_SCORED_TOKENS = 5000  # the most tokens scored in a class; its Gaussian is fitted on all of them
_MAX_RESIDUALS = 1 << 26  # classes x columns x tokens; beyond it the tokens are subsampled
_PRIOR = 0.1  # the weight, in tokens, of an identity prior on each covariance
_VARIANCE_FLOOR = 1e-5  # of a standardised column's variance

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


class Gaussian(NamedTuple):
    """One class's statistics, over standardised columns."""

    size: int
    mean: Array
    covariance: Array
    tokens: Vectors  # an evenly spaced sample of the class's vectors


class Selection(NamedTuple):
    """The result of forward selection, in the order of choosing."""

    columns: Array
    accuracies: Array  # on the training tokens, as each column joins
    losses: Array  # mean -log p of the true class, likewise


@dataclass(frozen=True)
class Ranking(Settings):
    """How columns are ranked, and how many a model keeps."""

    method: str = setting(
        "pairwise",
        "pairwise ranks for each pair of classes and pools the votes; common ranks for all at once",
        choices=("pairwise", "common"),
    )
    keep: int | None = setting(
        None, "number of features that a model keeps; all, if not given", kind=int, at_least=1
    )
    per_pair: int | None = setting(
        None,
        "number of features ranked for each pair, and used by bpp2; 30, if not given",
        kind=int,
        at_least=1,
    )

    @classmethod
    def from_step(cls, step: Step) -> Ranking:
        return cls.configured({"method": step.method, **step.settings}, "rank")

    def step(self) -> Step:
        values = self.values()
        return RankStep(values.pop("method"), values)

    def warn_if_unused(self, for_pairs: bool, arch: str) -> None:
        """Warn of settings that this architecture ignores."""
        if for_pairs and self.method == "common":
            warn(
                f"{arch} ranks for each pair, so --method common does nothing (bpp takes common columns)"
            )
        elif for_pairs and self.keep and (self.per_pair or self.keep > _DEFAULT_RANKED):
            warn(
                f"{arch} takes {self.per_pair or _DEFAULT_RANKED} columns for each pair, "
                "so --keep does nothing"
            )
        elif not for_pairs and self.keep is None:
            warn(f"{arch} keeps every column, as vt-rank was given no --keep")

    def rank(self, classes: Sequence[Gaussian], mapper: Mapper = map) -> Table:
        """Return a table of the columns' `order`, best first, and their `score`.

        The pairwise method adds `pair_columns`, the columns chosen for each pair of classes.
        """
        width = len(classes[0].mean)
        if self.keep and self.keep > width:
            warn(f"--keep {self.keep} is more than the {width} columns there are, so all are kept")
        if self.method == "common":
            chosen = forward_selection(classes, self.keep or _DEFAULT_RANKED)
            return {"order": chosen.columns, "score": chosen.accuracies}
        selections = self._for_each_pair(classes, mapper)
        votes = _votes(selections, width)
        order = np.lexsort((-_fisher_ratios(classes), -votes))
        columns = np.array([selection.columns for selection in selections])
        return {"order": order, "score": votes[order] / votes.sum(), "pair_columns": columns}

    def select(
        self, vectors: Vectors, labels: Array, for_pairs: bool
    ) -> tuple[Array, Array | None]:
        """The columns that a model keeps and, if `for_pairs`, each pair's indices into those."""
        if not for_pairs:
            if self.keep is None:
                return np.arange(vectors.shape[1]), None
            return self.rank(fit_gaussians(vectors, labels))["order"][: self.keep], None
        n_columns = self.per_pair or min(self.keep or _DEFAULT_RANKED, _DEFAULT_RANKED)
        selections = Ranking(per_pair=n_columns)._for_each_pair(fit_gaussians(vectors, labels), map)
        kept, inputs = np.unique(
            [selection.columns for selection in selections], return_inverse=True
        )
        return kept, inputs.reshape(len(selections), -1)

    def _for_each_pair(self, classes: Sequence[Gaussian], mapper: Mapper) -> list[Selection]:
        check_pairs(len(classes))
        select = partial(_select_for_pair, classes, self.per_pair or _DEFAULT_RANKED)
        return list(mapper(select, class_pairs(len(classes))))


def _select_for_pair(classes: Sequence[Gaussian], n_columns: int, pair: Array) -> Selection:
    return forward_selection([classes[pair[0]], classes[pair[1]]], n_columns)


def fit_gaussians(vectors: Vectors, labels: Array) -> list[Gaussian]:
    """One Gaussian for each class. `labels` are class numbers."""
    cuts = range(_ROWS_PER_BLOCK, len(labels), _ROWS_PER_BLOCK)
    blocks = zip(np.split(vectors, cuts), np.split(labels, cuts), strict=True)
    return fit_gaussians_streaming(blocks, np.bincount(labels), vectors.shape[1])


def fit_gaussians_streaming(
    blocks: Iterable[tuple[Vectors, Array]], sizes: Array, width: int
) -> list[Gaussian]:
    """One Gaussian for each class, from (vectors, labels) blocks. `sizes` is each class's total.

    A weak prior of unit variance gives even a class of two tokens an invertible covariance.
    """
    strides, seen = -(-sizes // _SCORED_TOKENS), np.zeros_like(sizes)
    sums, products = np.zeros((len(sizes), width)), np.zeros((len(sizes), width, width))
    samples = [np.empty((rows, width), np.float32) for rows in -(-sizes // strides)]
    origin = None  # any token will do: sums of squares about it lose no digits
    for vectors, labels in blocks:
        for label in np.unique(labels):
            origin = vectors[0].astype(np.float64) if origin is None else origin
            centred, stride = vectors[labels == label] - origin, strides[label]
            sums[label] += centred.sum(axis=0)
            products[label] += centred.T @ centred
            sample, first = centred[-seen[label] % stride :: stride], -(-seen[label] // stride)
            samples[label][first : first + len(sample)] = sample
            seen[label] += len(centred)
    centre = sums.sum(axis=0) / sizes.sum()
    deviation = np.sqrt((np.einsum("kii->i", products) / sizes.sum() - centre**2).clip(0))
    scale, identity = unit_scale(deviation, centre + origin), np.eye(width)
    classes = []
    for size, total, product, sample in zip(sizes, sums, products, samples, strict=True):
        scatter = (product - np.outer(total, total) / size) * np.outer(scale, scale)
        product[:] = (scatter + _PRIOR * identity) / (size + _PRIOR) + _VARIANCE_FLOOR * identity
        sample[:] = (sample - centre) * scale
        classes.append(Gaussian(int(size), (total / size - centre) * scale, product, sample))
    return classes


def forward_selection(classes: Sequence[Gaussian], n_columns: int) -> Selection:
    """Add up to `n_columns` columns, each time the one with the fewest errors, then least log loss."""
    width = len(classes[0].mean)
    stride = -(-len(classes) * sum(len(c.tokens) for c in classes) * width // _MAX_RESIDUALS)
    samples = [gaussian.tokens[::stride] for gaussian in classes]
    sizes = np.array([len(sample) for sample in samples])
    counts = np.array([gaussian.size for gaussian in classes])
    labels = np.repeat(np.arange(len(classes)), sizes)
    weights = np.repeat(counts / sizes / counts.sum(), sizes)
    tokens, edges = np.vstack(samples).T, np.cumsum([0, *sizes])

    # Classes x columns x tokens, so that each candidate's values lie together.
    residuals = np.array(
        [tokens - gaussian.mean[:, None].astype(np.float32) for gaussian in classes], order="C"
    )
    covariances = np.array([gaussian.covariance for gaussian in classes])
    # Classes x tokens: -2 log p, from the prior and the columns chosen so far.
    priors = np.log(counts / counts.sum(), dtype=np.float32)
    costs = np.repeat(-2 * priors[:, None], len(labels), axis=1)
    trial = np.empty_like(residuals)
    usable = np.ptp(tokens, axis=1) > 0
    free = np.ones(width, bool)
    chosen = []
    for _ in range(min(n_columns, width)):
        diagonals = np.einsum("kii->ki", covariances)
        variances = diagonals.clip(_VARIANCE_FLOOR / 2).astype(np.float32)[:, :, None]
        np.square(residuals, out=trial)
        trial *= 1 / variances
        trial += np.log(variances)
        trial += costs[:, None]
        errors = np.zeros(width)
        for label, (start, stop) in enumerate(pairwise(edges)):
            class_costs = trial[:, :, start:stop]
            wrong = class_costs.min(axis=0) < class_costs[label]
            errors += np.count_nonzero(wrong, axis=1) * weights[start]
        errors = np.where(free, errors + ~usable, np.inf)
        tied = np.flatnonzero(errors <= errors.min() + 1e-12)
        losses = _log_losses(trial[:, tied], labels) @ weights
        best = tied[losses.argmin()]
        chosen.append((best, 1 - errors[best] + (not usable[best]), losses.min()))

        free[best] = False
        costs = trial[:, best] - trial[:, best].min(axis=0)
        # Regress the chosen column out of all the others.
        regression_coeffs = covariances[:, best] / variances[:, best]
        residuals -= np.multiply(
            regression_coeffs[:, :, None], residuals[:, None, best], out=trial, dtype=np.float32
        )
        covariances -= regression_coeffs[:, :, None] * covariances[:, None, best]
    return Selection(*map(np.array, zip(*chosen, strict=True)))


def _log_losses(costs: Array, labels: Array) -> Array:
    """Log loss, candidates x tokens. log1p keeps it exact near zero, where easy pairs lie."""
    tokens = np.arange(len(labels))
    odds = np.exp(np.clip(0.5 * (costs[labels, :, tokens].T - costs), -80, 80))
    odds[labels, :, tokens] = 0
    return np.asarray(np.log1p(odds.sum(axis=0)))


def _votes(selections: Sequence[Selection], width: int) -> Array:
    """A pair votes for each of its columns with the loss that remained before that column joined.

    So first choices count most, and a pair that is already told apart stops voting (ours).
    """
    votes = np.zeros(width)
    for columns, _, losses in selections:
        votes[columns] += np.append(np.log(2), losses[:-1]) + 1e-12
    return votes


def _fisher_ratios(classes: Sequence[Gaussian]) -> Array:
    within = np.mean([np.diag(gaussian.covariance) for gaussian in classes], axis=0)
    return np.asarray(np.var([gaussian.mean for gaussian in classes], axis=0) / within)
