"""The Fourier front ends, against calculations written from their definitions."""

import numpy as np
import pytest
from scipy.fft import dct

import vtools
from tests.shell import fails, made, sh, tone, write_wav
from vtools.frontends.bands import BandPowers

SAMPLES = (0.05 * np.random.default_rng(1).normal(size=4000) + tone(700, 0.25)).astype(np.float32)


def frames_of(options):
    write_wav("sound.wav", SAMPLES)
    return made(f"vt-frontend --level none {options} sound.wav")["data"]


def windowed(samples, window, hop=80):
    padded = np.pad(np.asarray(samples, float), (len(window) // 2, len(window)))
    return np.array([padded[at : at + len(window)] * window for at in range(0, len(samples), hop)])


def meng_power():
    return np.abs(np.fft.rfft(windowed(np.diff(SAMPLES, prepend=0), np.hamming(410)), 512)) ** 2


def meng_mel():
    edges = [*(130 + 72.5 * np.arange(-1, 13)), *(1000 * 6.4 ** (np.arange(1, 29) / 27))]
    bands = [np.interp(np.arange(257) * 31.25, edges[k : k + 3], [0, 1, 0]) for k in range(40)]
    return 10 * np.log10(meng_power() @ np.transpose([band / band.sum() for band in bands]))


def test_mfsc():
    np.testing.assert_allclose(frames_of("--type mfsc"), meng_mel(), atol=0.01)


def test_mfcc_is_the_cosine_transform_without_c0_and_ends_in_zero():
    frames = frames_of("--type mfcc")
    np.testing.assert_allclose(frames[:, :39], dct(meng_mel())[:, 1:] / 2, atol=0.02)
    assert not frames[:, 39].any()


def test_dft_is_the_spectrum_with_its_cepstrum_cut():
    cepstra = np.fft.irfft(10 * np.log10(meng_power() + 1e-10))
    fine = np.zeros((len(cepstra), 16000))  # a point every hertz
    fine[:, :40], fine[:, -39:] = cepstra[:, :40], cepstra[:, -39:]
    expected = np.fft.rfft(fine).real[:, np.linspace(130, 6400, 40).round().astype(int)]
    np.testing.assert_allclose(frames_of("--type dft"), expected, atol=0.15)


def test_the_level_of_a_recording_does_not_matter_nor_does_one_click():
    clicked = SAMPLES / 10
    clicked[3900] = 1
    for name, samples in {"loud": SAMPLES, "soft": SAMPLES / 10, "clicked": clicked}.items():
        write_wav(f"{name}.wav", samples)
    loud, soft, click = (
        made(f"vt-frontend --type mfsc {n}.wav")["data"] for n in ("loud", "soft", "clicked")
    )
    np.testing.assert_allclose(soft, loud, atol=0.01)
    np.testing.assert_allclose(click[:40], loud[:40], atol=0.5)


def test_any_rate_gives_the_same_frames_and_narrow_audio_one_warning():
    for rate in (8000, 16000, 44100):
        write_wav(f"{rate}.wav", tone(700, rate=rate), rate)
    peaks = [
        made(f"vt-frontend --type mfsc {r}.wav")["data"][50].max() for r in (8000, 16000, 44100)
    ]
    np.testing.assert_allclose(peaks, peaks[1], atol=0.1)
    write_wav("again.wav", tone(500, rate=8000), 8000)
    assert sh("vt-frontend -q 8000.wav again.wav -o x.h5").stderr.count("warning") == 1


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ("--type nope", "no front end 'nope'"),
        ("--type mfsc --set colour=red", "no setting 'colour'"),
        ("--type mfsc --set bands=1", "bands must be at least 2"),
        ("--type mfsc --set bands=many", "a whole number"),
        ("--set bands", "NAME=VALUE"),
        ("--hop nan", "hop must be a number"),
        ("--level -1", "above 0"),
        ("--bogus", "No such option"),
    ],
)
def test_a_wrong_setting_is_wrong_usage(options, phrase):
    fails(f"vt-frontend {options} x.lst -o x.h5", phrase, code=2)


@pytest.mark.parametrize(("length", "hop"), [(16, 1), (27, 37), (250, 80), (1024, 3000), (3001, 9)])
def test_band_powers_of_any_window_and_hop(length, hop):
    random, size = np.random.default_rng(0), 1 << (length - 1).bit_length()
    window, weights = random.random(length), np.tril(random.random((size // 2 + 1, 5)))
    sound = np.tile(SAMPLES, 17 if hop > 50 else 1)
    expected = np.abs(np.fft.rfft(windowed(sound, window, hop), size)) ** 2 @ weights
    np.testing.assert_allclose(BandPowers(window, weights)(sound, hop / 16000), expected, rtol=1e-4)


def test_a_long_recording_is_analysed_in_stretches_without_a_seam():
    samples = np.random.default_rng(0).normal(0, 0.1, 125 * 16000)
    whole = vtools.frontend(samples, 16000, "mel", hop=0.01, level=None)
    end = vtools.frontend(samples[115 * 16000 :], 16000, "mel", hop=0.01, level=None)
    np.testing.assert_allclose(whole[11510:], end[10:], atol=1e-4)
