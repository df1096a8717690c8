"""What a front end is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from vtools.core.lazy import np
from vtools.core.sampling import RATE
from vtools.core.settings import Settings
from vtools.core.units import Array, Frames, Hertz, Samples, Seconds


@dataclass(frozen=True)
class FrontEnd(Settings):
    """Settings, and a call that turns samples into frames."""

    pooling: ClassVar[str] = "thirds"  # how its frames become vectors unless the user says
    top_frequency: ClassVar[Hertz] = 0.0  # audio with less bandwidth earns a warning
    unit: ClassVar[str] = ""
    is_local: ClassVar[bool] = False  # a frame depends on nothing over a second away

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        """One frame for each hop begun, frame k centred on time k * hop. `samples` is at 16 kHz."""
        raise NotImplementedError(f"{type(self).__name__} must define __call__(samples, hop)")

    def columns(self) -> list[str]:
        frequencies = self.frequencies()
        if frequencies is not None:
            return numbered(len(frequencies))
        return numbered(self(np.zeros(RATE // 10, np.float32), 0.005).shape[1])

    def frequencies(self) -> Array | None:
        """The centre of each column in Hz, if the columns are bands."""
        return None

    def components(self) -> dict[str, int]:
        """For each group of columns, by its prefix, how many principal components to fit."""
        return {}


def numbered(count: int, prefix: str = "", first: int = 1) -> list[str]:
    return [f"{prefix}{index:02d}" for index in range(first, first + count)]
