"""CARFAC, the gammatone bank and PNCC."""

import numpy as np
import pytest
from scipy import signal
from scipy.fft import dct

import vtools
from tests.frontends.test_spectra import SAMPLES, frames_of, windowed
from tests.references import carfac, gammatone, pncc
from tests.shell import fails, made, tone, write_wav
from vtools.frontends.carfac import Carfac
from vtools.frontends.carfac.runner import respond
from vtools.frontends.gammatone import Gammatone

RAW = {"level": None, "window": 0, "hop": 1 / 16000}


def relative_error(ours, theirs):
    return np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)


def hann_means(channels, hop):
    window = signal.get_window("hann", 320) / 160
    return np.column_stack([windowed(channel, window, hop).sum(axis=1) for channel in channels.T])


@pytest.mark.parametrize("output", ["nap", "bm"])
def test_carfac_matches_its_authors_own_output(shared, output):
    reference = np.load(shared / "reference/carfac.npz")
    write_wav("x.wav", reference["samples"])
    options = f"--level none --hop 0.00025 --set window=0 --set output={output}"
    frames = made(f"vt-frontend --type carfac {options} x.wav")["data"]
    assert relative_error(frames[:, ::-1], reference[output]) < 1e-4
    np.testing.assert_allclose(Carfac().frequencies()[::-1], reference["pole_freqs"], rtol=1e-5)


def test_carfac_matches_the_plain_model_with_a_sloping_loss():
    model = Carfac(health="500:1,4000:0.25")
    health = np.interp(np.log2(model.frequencies() / 500), [0, 3], [1, 0.25])[::-1]
    motion, activity = carfac.motion_and_activity(SAMPLES, health)
    for output, plain in (("bm", motion), ("nap", activity)):
        ours = vtools.frontend(SAMPLES, 16000, "carfac", output=output, health=model.health, **RAW)
        assert relative_error(ours, plain) < 1e-4
    options = f"--type carfac --set align=false --set health={model.health}"
    assert relative_error(frames_of(options)[:-2], hann_means(activity, 80)[:-2]) < 0.005
    rms = np.sqrt(hann_means(motion**2, 37))
    ours = frames_of(f"{options} --set output=bm --hop {37 / 16000}")
    assert relative_error(ours[:-5], rms[:-5]) < 0.005
    whole = respond(model, SAMPLES, 80, 50)
    np.testing.assert_array_equal(respond(model, SAMPLES, 80, 50, block=130), whole)


def test_outer_hair_cells_amplify_quiet_sound_and_compress_loud():
    def motion(spl, health):
        sound = tone(2000, 0.3, level=2**0.5)
        frames = vtools.frontend(
            sound, 16000, "carfac", level=None, output="bm", spl=spl, health=health
        )
        return 20 * np.log10(frames[50].max())

    assert motion(20, 1) - motion(20, 0) > 25
    assert motion(80, 0) - motion(40, 0) == pytest.approx(40, abs=0.5)
    assert motion(80, 1) - motion(40, 1) < 22


def test_gammatone_filters_are_scipys():
    centres = Gammatone().frequencies()
    ours = vtools.frontend(SAMPLES, 16000, "gammatone", exponent=1, **RAW)
    # scipy gives one polynomial of the eighth order, which loses its precision in low channels.
    for channel in np.flatnonzero(centres > 400):
        theirs = signal.lfilter(*signal.gammatone(centres[channel], "iir", fs=16000), SAMPLES)
        assert relative_error(ours[:, channel], theirs) < 1e-3
    numbers = 21.4 * np.log10(1 + 0.00437 * centres)
    np.testing.assert_allclose(numbers, np.linspace(numbers[0], numbers[-1], 64), atol=1e-3)


def test_gammatone_frames_are_the_compressed_rms_of_each_channel():
    power = hann_means(gammatone.channels(SAMPLES, Gammatone(bands=21).frequencies()) ** 2, 80)[:-2]
    options = "--type gammatone --set bands=21 --set align=false"
    np.testing.assert_allclose(frames_of(options)[1:-2], power[1:] ** 0.15, rtol=0.005)
    levels = frames_of(f"{options} --set exponent=0")
    np.testing.assert_allclose(levels[1:-2], 10 * np.log10(power[1:]), atol=0.15)


@pytest.mark.parametrize(
    ("name", "settings"), [("gammatone", {}), ("carfac", {"output": "bm", "health": 0.5})]
)
def test_a_click_comes_at_its_own_time_in_every_channel(name, settings):
    click = np.eye(1, 8000, 3200)[0] * 0.01
    late, shifted = (
        vtools.frontend(click, 16000, name, hop=0.001, level=None, align=x, **settings).argmax(0)
        for x in (False, True)
    )
    assert late[0] - late[-1] >= 10 and np.abs(shifted[2:] - 200).max() <= 2


def test_pncc_matches_the_plain_version():
    sound = np.tile(SAMPLES, 16) * (1.02 + np.sin(2 * np.pi * 3 * np.arange(64000) / 16000))
    plain = pncc.compressed_powers(sound)
    np.testing.assert_allclose(vtools.frontend(sound, 16000, "pncc", hop=0.01), plain, rtol=2e-3)
    cepstra = vtools.frontend(sound, 16000, "pncc", hop=0.01, cepstra=13)
    np.testing.assert_allclose(cepstra, dct(plain, norm="ortho")[:, :13], atol=2e-3)


def test_pncc_hears_a_short_word_alike_wherever_its_recording_begins():
    word = signal.sawtooth(2 * np.pi * 125 * np.arange(4800) / 16000) * np.hanning(4800) ** 0.25
    sound = np.pad(word, (1600, 3200)) + 0.02 * np.random.default_rng(0).normal(size=9600)
    whole, cut = (vtools.frontend(sound[at:], 16000, "pncc") for at in (0, 2400))
    assert np.abs(whole[40:70] / cut[10:40] - 1).max() < 0.08
    assert whole[40:70].mean() > 1.5 * whole[100:115].mean()


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ("carfac --set health=2", "health must be from 0 to 1"),
        ("carfac --set health=500:1,500:0", "different frequencies"),
        ("gammatone --set low=8000", "high must be above low"),
        ("gammatone --set window=0.001", "0, or at least 0.002"),
        ("pncc --set cepstra=41", "at most bands"),
    ],
)
def test_settings_that_cannot_work_are_refused(options, phrase):
    fails(f"vt-frontend --type {options} x.wav -o x.h5", phrase, code=2)
