from pathlib import Path

import numpy as np
import pytest
from scipy.signal import welch

from tests.shell import fails, made, pieces, tone, write_wav

SPEECH = np.concatenate(
    [np.zeros(8000), tone(400, level=0.1), tone(400, level=0.4), np.zeros(8000)]
)


@pytest.fixture(autouse=True)
def _word(_in_a_scratch_folder):
    write_wav("a.wav", SPEECH)
    Path("a.lst").write_text("a.wav x ann 0.5 1.0\n")


def added(options):
    return made(f"vt-addnoise {options} a.lst")["data"][:, 0] - SPEECH


@pytest.mark.parametrize(
    ("reference", "power"), [("token", 0.005), ("peak", 0.08), ("recording", 0.02125)]
)
def test_the_snr_is_against_the_chosen_power(reference, power):
    noise = added(f"--snr 10 --snr-ref {reference}")
    assert power / np.mean(noise**2) == pytest.approx(10, rel=1e-3)


@pytest.mark.parametrize(("kind", "decibels_an_octave"), [("white", 0), ("pink", -3.01)])
def test_the_spectrum_has_its_slope(kind, decibels_an_octave):
    frequencies, power = (
        x[5:-5] for x in welch(added(f"--type {kind} --snr 0"), 16000, nperseg=512)
    )
    slope = np.polyfit(np.log2(frequencies), 10 * np.log10(power), 1)[0]
    assert slope == pytest.approx(decibels_an_octave, abs=0.2)


def test_sigma_is_in_16_bit_units_and_the_snr_obtained_is_recorded():
    archive = made("vt-addnoise --sigma 500 --gain 2 a.lst")
    assert np.std(archive["data"][:, 0] - SPEECH) * 32768 == pytest.approx(1000, rel=0.01)
    assert archive["recordings/snr"][0] == pytest.approx(
        10 * np.log10(0.005 / (1000 / 32768) ** 2), abs=0.01
    )


def test_each_condition_is_a_copy_that_depends_only_on_seed_id_and_condition():
    archive = made("vt-addnoise --type white,pink --snr clean,20,-30 a.lst")
    assert archive["recordings/condition"] == [
        "clean",
        "white_20dB",
        "white_-30dB",
        "pink_20dB",
        "pink_-30dB",
    ]
    clean, light, heavy, *_ = (piece[:, 0] for piece in pieces(archive))
    np.testing.assert_array_equal(clean, SPEECH.astype(np.float32))
    np.testing.assert_array_equal(light - SPEECH, added("--snr 20"))
    assert np.abs(heavy).max() > 2  # nothing is clipped
    for other in (added("--snr 20 --seed 1"), heavy - SPEECH):
        assert abs(np.corrcoef(other, light - SPEECH)[0, 1]) < 0.05


def test_babble_never_uses_the_speakers_own_voice():
    write_wav("ann.wav", tone(1000))
    write_wav("bob.wav", tone(3000, rate=8000), 8000)
    Path("talkers.lst").write_text("ann.wav x ann\nbob.wav x bob\n")
    options = "--type babble --babble-from talkers.lst"
    spectrum = np.abs(np.fft.rfft(added(f"{options} --snr 0")))
    assert spectrum.argmax() == 6000 and spectrum[2000] < 1e-3 * spectrum[6000]
    assert np.std(added(f"{options} --gain 0.1 --talkers 1")) == pytest.approx(
        0.025 / 2**0.5, rel=0.02
    )
    fails("vt-addnoise --type babble --babble-from a.lst --snr 0 a.lst -o x.h5", "no speaker")


def test_a_short_noise_file_is_looped():
    write_wav("hum.wav", tone(100, 0.1))
    noise = added("--type file --noise-file hum.wav --snr 0")
    np.testing.assert_allclose(noise[:1600], noise[-1600:], atol=1e-6)
    assert np.abs(np.fft.rfft(noise)).argmax() == 200


def test_reverberation_decays_by_60_db_in_its_time():
    write_wav("click.wav", np.eye(1, 16000, 100)[0])
    response = made("vt-addnoise --reverb 0.6 click.wav")["data"][:, 0]
    early, late = (10 * np.log10(np.mean(response[at : at + 800] ** 2)) for at in (200, 5000))
    assert response.argmax() == 100 and early - late == pytest.approx(30, abs=1.5)


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--snr loud",
        "--snr 1 --sigma 2",
        "--type babble --snr 1",
        "--type blue --snr 1",
        "--gain 2",
    ],
)
def test_options_that_make_no_noise_are_wrong_usage(options):
    fails(f"vt-addnoise {options} a.lst -o x.h5", code=2)


def test_silence_has_no_snr():
    write_wav("a.wav", 0 * SPEECH)
    fails("vt-addnoise --snr 10 a.lst -o x.h5", "silent")


@pytest.mark.parametrize("rate", [16000, 44100, 48000])
@pytest.mark.parametrize("kind", ["white", "pink"])
def test_the_snr_is_that_below_8_khz_at_any_rate(rate, kind):
    speech = tone(400, 2, rate, 0.1) + (tone(12000, 2, rate, 0.1) if rate > 24000 else 0)
    write_wav("b.wav", speech, rate)
    noise = made(f"vt-addnoise --type {kind} --snr 10 b.wav")["data"][:, 0] - speech
    spectrum = np.abs(np.fft.rfft(noise)[: 2 * 8000]) ** 2
    heard = 2 * spectrum.sum() / len(noise) ** 2
    assert 10 * np.log10(0.005 / heard) == pytest.approx(10, abs=0.3)


def test_babble_keeps_to_a_tokens_own_fold():
    for name, frequency in {"bob": 1000, "cat": 2000, "dan": 3000}.items():
        write_wav(f"talkers/{name}/x.wav", tone(frequency))
    Path("folds.txt").write_text("ann 1\nbob 2\ncat 1\ndan 2\n")
    noise = added("--type babble --babble-from talkers --folds folds.txt --snr 0")
    frequencies, power = welch(noise, 16000)
    assert power[abs(frequencies - 2000) < 200].sum() > 0.999 * power.sum()
