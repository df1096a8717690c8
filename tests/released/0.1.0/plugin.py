"""Plugins as release 0.1.0 let users write them. Between them they touch every public member of
Examples, Classifier and FrontEnd. Never edit this file to suit a change: users cannot either."""

from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import ClassVar

import numpy as np

import vtools

FORMS = type(vtools.Classifier.takes.form)


def closeness(vectors, means):
    inverse = 1 / (1e-9 + np.square(vectors[:, None] - means).sum(axis=2))
    return inverse / inverse.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Level(vtools.FrontEnd):
    """The level of each hop."""

    floor: float = vtools.setting(1e-6, "added before the logarithm", above=0)
    pooling, top_frequency, unit, is_local = "centre", 4000.0, "dB", True

    def __call__(self, samples, hop):
        power = np.add.reduceat(samples**2, np.arange(0, len(samples), round(hop * 16000)))
        return np.log10(power + self.floor)[:, None]

    def columns(self):
        return ["level"]

    def frequencies(self):
        return None

    def components(self):
        return {}


@dataclass(frozen=True)
class Means(vtools.Classifier):
    """The class with the nearest mean."""

    shrink: float = vtools.setting(1.0, "factor on the means", above=0, at_most=1)
    presets: ClassVar = {"cosi": {"shrink": 0.5}}
    decoders = ("vowels",)
    uses_torch = False
    front_end, pooling, uses_pair_columns = "plp", "centre", True

    def warn_of_idle_settings(self):
        self.warn_if_given("shrink", "of use", "")

    def can_learn(self, label):
        return label != "uw"

    def fit(self, examples):
        assert (examples.device, examples.passages) == ("cpu", None) and examples.crew.jobs >= 1
        assert len(examples.columns) == examples.vectors.shape[1] > examples.pair_columns.max()
        assert len(examples.speakers) == len(examples.labels)
        classes = examples.crew.counted(range(len(examples.classes)))
        members = [examples.vectors[examples.labels == k] for k in classes]
        sums = np.array(list(examples.crew.each(sum, members)))
        means = sums / np.bincount(examples.labels)[:, None]
        return {"means": self.shrink * means, "seed": np.array(examples.seed)}

    def probabilities(self, weights, vectors):
        return closeness(vectors, weights["means"])

    def decide(self, weights, vectors, decoder):
        decided = super().decide(weights, vectors, decoder)
        first = np.array(["yes" if k == 0 else "no" for k in decided.choices], object)
        assert decided.probabilities.shape[0] == len(first)
        return decided._replace(features={"first": first})

    def features_of(self, label):
        return {"first": "yes" if label == "aa" else "no"}


@dataclass(frozen=True)
class Patches(vtools.Classifier):
    """The same on frames that are neither projected nor standardised."""

    takes_frames = True
    front_end, pooling = "plp", "patch"

    def fit(self, examples):
        classes = range(len(examples.classes))
        return {"means": np.array([examples.vectors[examples.labels == k][0] for k in classes])}

    def probabilities(self, weights, vectors):
        return closeness(vectors, weights["means"])


def middles(frames, rate, times):
    return frames[(times.mean(axis=1) * rate).astype(int).clip(0, len(frames) - 1)]


@dataclass(frozen=True)
class Middles(vtools.Classifier):
    """The same on whole recordings."""

    takes = replace(
        vtools.Classifier.takes,
        form=FORMS.FRAMES,
        front_end="mfsc",
        pooling=None,
        pair_columns=False,
    )

    def fit(self, examples):
        passages = examples.passages
        sums = np.zeros((len(examples.classes), len(passages.bands[0])))
        for passage in passages.recordings:
            assert all(s.label in passages.phone_names and s.start < s.end for s in passage.spans)
            vectors = middles(passage.frames, passage.rate, passage.times)
            np.add.at(sums, examples.labels[passage.rows], vectors)
        return {"means": sums / np.bincount(examples.labels)[:, None]}

    def listener(self, weights):
        def probabilities(frames, rate, times):
            return closeness(middles(frames, rate, times), weights["means"])

        return SimpleNamespace(can_find=False, probabilities=probabilities)
