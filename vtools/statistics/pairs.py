"""Pairs of classes, for one-against-one classifiers and feature ranking."""

from __future__ import annotations

from vtools.core import limits
from vtools.core.errors import VtoolsError
from vtools.core.lazy import np
from vtools.core.units import Array


def class_pairs(n_classes: int) -> Array:
    """Pairs x 2, in the order (0, 1), (0, 2), ... (1, 2), ..."""
    return np.column_stack(np.triu_indices(n_classes, 1))


def check_pairs(classes: int) -> None:
    if classes > limits.PAIRED_CLASSES:
        raise VtoolsError(
            f"{classes} classes make too many pairs (the limit is {limits.PAIRED_CLASSES} classes); "
            "choose fewer with --labels, or use --arch mlp and --method common"
        )
