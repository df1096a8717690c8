import numpy as np
import pytest

from vtools.core.records import Recording, Token
from vtools.segfeat import POOLINGS

# A second of frames whose value is their own time in milliseconds.
RAMP = Recording("r", "", 5 * np.arange(200, dtype=np.float32)[:, None], 200, ())


def pooled(name, start, end, **settings):
    return POOLINGS.make(name, settings).pool(RAMP, Token("t", start=start, end=end))[:, 0]


def test_thirds_are_the_means_of_their_frames():
    np.testing.assert_allclose(pooled("thirds", 0.29, 0.59), [337.5, 437.5, 537.5])
    np.testing.assert_allclose(pooled("thirds", 0.1, 0.3, parts=2), [147.5, 247.5])


def test_centre_is_the_middle_frame():
    np.testing.assert_allclose(pooled("centre", 0.1, 0.302), [200])


def test_interp_drops_20_ms_at_each_end():
    np.testing.assert_allclose(pooled("interp", 0.101, 0.3), np.linspace(121, 280, 10), rtol=1e-6)


@pytest.mark.parametrize("name", POOLINGS.built_in())
@pytest.mark.parametrize("bounds", [(0, 0.001), (0.5, 0.5), (0.999, 1), (0, 1)])
def test_any_token_gives_a_finite_vector_of_full_size(name, bounds):
    vector = pooled(name, *bounds)
    assert np.isfinite(vector).all() and len(vector) == len(POOLINGS.make(name, {}).part_names())
