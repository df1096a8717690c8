"""A DC offset changes no measurement."""

import numpy as np
import pytest

import vtools
from tests.references.formants import vowel
from tests.shell import made, sh, tone, write_wav
from vtools.core.level import remove_dc_offset
from vtools.frontends import FRONT_ENDS

RATE = 22050  # resampling would turn an offset into ripples at each end


def word():
    sound = np.pad(vowel((600, 1200, 2500), 120, seconds=0.25), 2400)
    sound += np.random.default_rng(0).normal(0, 1e-3, len(sound))
    return sound - sound.mean()


@pytest.mark.parametrize(
    "name", [name for name in FRONT_ENDS.built_in() if "model" not in FRONT_ENDS.find(name).rules()]
)
def test_a_front_end_gives_the_same_frames(name):
    plain, shifted = (vtools.frontend(word() + offset, RATE, name) for offset in (0, -0.3))
    assert np.abs(shifted - plain).mean() <= 1e-3 * np.abs(plain).mean()


def test_the_snr_the_segmenter_and_the_formants_are_the_same():
    results = []
    for offset in (0, 0.3):
        write_wav("x.wav", word() + offset, RATE)
        write_wav("hum.wav", tone(100) + offset)
        noisy = made("vt-addnoise --type file --noise-file hum.wav --snr 10 x.wav")["data"][:, 0]
        added = noisy - offset - word()
        assert 10 * np.log10(word().var() / np.mean(added**2)) == pytest.approx(10, abs=0.05)
        row = sh("vt-formants x.wav").stdout.splitlines()[1].split(",")
        results.append(np.array(row[4:17], float))  # the segmenter's times, F0 and the formants
    np.testing.assert_allclose(*results, rtol=1e-3)


def test_ordinary_audio_and_a_short_tone_are_left_alone():
    for sound in (word() + 1e-4, tone(100, seconds=0.025), np.zeros(100), np.ones(1)):
        assert remove_dc_offset(sound) is sound
