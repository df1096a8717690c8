"""The Python interface. docs/python.md describes it."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vtools.core import limits
from vtools.core.archive import Archive, Header
from vtools.core.errors import UsageError
from vtools.core.recipe import Recipe
from vtools.core.records import Recording, Token
from vtools.core.units import Array, Frames, Samples, Seconds
from vtools.corpora.options import ReadOptions
from vtools.corpora.replaying import model_channel
from vtools.frontends.extractor import DEFAULT_TYPE, FeatureExtractor
from vtools.learning.predictor import Predictor, drop_placeholders, evaluate, predict
from vtools.learning.recordings.detection import evaluate_detection
from vtools.run.flow import collect
from vtools.run.inputs import Inputs
from vtools.run.options import RunOptions
from vtools.scoring.report import PREDICTED, report
from vtools.stages import plans

Path = str | os.PathLike[str]
_IN_THIS_PROCESS = RunOptions(jobs=1)


def read(path: Path, **options: Any) -> Archive:
    """An archive in either form, or the audio and tokens of a list, folder or recording.

    `options` are those that the tools have for reading, such as labels="vowels".
    """
    return collect(_inputs(path, options), plans.unchanged, _IN_THIS_PROCESS)


def frontend(samples: ArrayLike, rate: float, type: str = DEFAULT_TYPE, **settings: Any) -> Frames:
    """Frames x channels, as vt-frontend writes them. `settings` are hop, level and the type's own."""
    return FeatureExtractor.of(type, settings)(_one_channel(samples, rate), rate)


def load_model(path: Path) -> Model:
    return Model(Predictor.load(os.fspath(path)))


class Model:
    """A trained model, which makes its own features."""

    def __init__(self, predictor: Predictor) -> None:
        self._predictor = predictor

    @property
    def classes(self) -> tuple[str, ...]:
        return self._predictor.classes

    @property
    def recipe(self) -> Recipe:
        return self._predictor.model.recipe

    def probabilities(
        self,
        samples: ArrayLike,
        rate: float,
        start: Seconds | None = None,
        end: Seconds | None = None,
    ) -> Array:
        """One value for each class. Without times, the model finds the vowel if it needs to."""
        return np.asarray(self._one(samples, rate, start, end).data[0])

    def predict(
        self,
        samples: ArrayLike,
        rate: float,
        start: Seconds | None = None,
        end: Seconds | None = None,
    ) -> str:
        return str(self._one(samples, rate, start, end).tokens[PREDICTED][0])

    def label(self, path: Path, *, find: bool = False, **options: Any) -> Archive:
        """The predictions of vt-predict."""
        return Archive.join(
            list(
                map(
                    drop_placeholders,
                    predict(self._predictor, _inputs(path, options), _IN_THIS_PROCESS, find),
                )
            )
        )

    def score(self, path: Path, *, find: bool = False, **options: Any) -> dict[str, Any]:
        """The report of vt-eval --json."""
        sets, training = (evaluate_detection if find else evaluate)(
            self._predictor, _inputs(path, options), _IN_THIS_PROCESS
        )
        return training | report(sets[0])

    def _one(
        self, samples: ArrayLike, rate: float, start: Seconds | None, end: Seconds | None
    ) -> Archive:
        sound = _one_channel(samples, rate, model_channel(self.recipe))
        duration, timed = len(sound) / rate, start is not None or end is not None
        token = Token("samples", "", "", start or 0.0, duration if end is None else end, timed)
        if not 0 <= token.start < token.end <= duration + 0.02:
            raise UsageError(
                f"{token.start:g} to {token.end:g} s is not within the {duration:g} s given"
            )
        recording = Recording(
            "samples", "samples", sound[:, None], rate, (token,), duration=duration
        )
        predictions = self._predictor.predictions(Archive.of(Header("audio"), [recording]))
        if not predictions.token_count:
            raise UsageError("the samples hold no sonorant")
        return predictions.select(
            np.argsort(predictions.tokens["start"] - predictions.tokens["end"])[:1]
        )


def _inputs(path: Path, options: dict[str, Any]) -> Inputs:
    return Inputs([os.fspath(path)], ReadOptions.configured(options, "reading"))


def _one_channel(samples: ArrayLike, rate: float, channel: int | None = None) -> Samples:
    """Floats have full scale 1, and 16 or 32-bit integers their own. Channels, as columns, are mixed
    unless a model chose one.
    """
    values = np.asarray(samples)
    if values.dtype in (np.int16, np.int32):
        values = values / -float(np.iinfo(values.dtype).min)
    if values.ndim == 2 and values.shape[1] <= len(values):
        if channel and 1 < values.shape[1] < channel:
            raise UsageError(
                f"the model was trained on channel {channel}, and the samples have {values.shape[1]}"
            )
        values = values[:, channel - 1] if channel and values.shape[1] > 1 else values.mean(axis=1)
    if values.ndim != 1 or not len(values) or values.dtype.kind not in "fiu":
        raise UsageError(
            f"samples must be numbers, as samples or samples x channels, not {values.shape}"
        )
    if not limits.LOWEST_RATE <= rate <= limits.HIGHEST_RATE:
        raise UsageError(
            f"the rate must be {limits.LOWEST_RATE} to {limits.HIGHEST_RATE} Hz, not {rate}"
        )
    if not np.isfinite([values.min(), values.max()]).all():
        raise UsageError("a sample is NaN or infinite")
    return np.asarray(values, np.float32)
