"""A time-delay network (Waibel et al., 1989) over a recording's frames."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from vtools.classifiers.base import Examples, Form, Intake, Listener
from vtools.classifiers.tdnn.settings import TdnnSettings
from vtools.core.errors import UsageError
from vtools.core.units import Array, Vectors, Weights


@dataclass(frozen=True)
class Tdnn(TdnnSettings):
    """A network over whole recordings, for running speech. With --context it also finds the tokens."""

    uses_torch = True
    takes = Intake(Form.FRAMES, "mel")

    def fit(self, examples: Examples) -> Weights:
        from vtools.classifiers.tdnn.levelling import levelling_of
        from vtools.classifiers.tdnn.listening import inventory_of
        from vtools.classifiers.torch.time_delay_training import train_member

        passages = examples.passages
        if passages is None:
            raise TypeError("tdnn is fitted on passages, not on vectors")
        spoken = [each for each in passages.recordings if len(each.times)]
        weights = levelling_of(spoken, passages.bands) | inventory_of(passages, examples)
        if not len(weights["phones"]):
            self.warn_if_given("phones change order", "without --context", "")
        train = partial(train_member, self, examples, passages.recordings, weights)
        members = list(examples.crew.each(train, range(self.ensemble)))
        return weights | {name: values for each in members for name, values in each.items()}

    def probabilities(self, weights: Weights, vectors: Vectors) -> Array:
        raise UsageError("tdnn hears whole recordings, so it has no inputs to vary one by one")

    def listener(self, weights: Weights) -> Listener:
        from vtools.classifiers.tdnn.listening import TdnnListener

        return TdnnListener(self, weights)
