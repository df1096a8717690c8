"""What measured formants are held against: plain linear prediction, a synthesiser, Hillenbrand's
hand-corrected values and Praat."""

import numpy as np
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

POINTS = (0.2, 0.5, 0.8)
COLUMNS = [f"F{n}_{point}" for point in (20, 50, 80) for n in (1, 2, 3)]
_BANDWIDTHS = (70, 90, 140, 200, 250, 300, 400, 500)


def poles(frame, ceiling):
    """Frequencies and bandwidths from the spectrum of 512 samples below a multiple of 31.25 Hz."""
    power = np.abs(np.fft.rfft(frame * np.hanning(514)[1:-1])) ** 2
    power[:2] = 0
    power *= np.abs(np.fft.rfft([1, -np.exp(-2 * np.pi * 150 / 16000)], 512)) ** 2
    lags = np.fft.irfft(power[: round(ceiling / 31.25) + 1])[:11]
    lags[0] *= 1.001
    roots = np.roots([1, *-solve_toeplitz(lags[:-1], lags[1:])])
    formants = np.column_stack([np.angle(roots), -2 * np.log(np.abs(roots))]) * ceiling / np.pi
    formants = formants[(formants[:, 0] > 90) & (roots.imag > 0) & (formants[:, 1] < 1400)]
    formants = formants[formants[:, 0].argsort()]
    return formants if formants[0, 0] < 1400 else np.vstack([[np.nan, np.nan], formants])


def vowel(formants, pitch, snr=70, tract=1.0, seconds=0.4, seed=0):
    """Pulses with a slightly falling pitch, through a cascade of resonators (Klatt, 1980)."""
    count = round(seconds * 16000)
    phase = 2 * np.pi * np.cumsum(pitch * np.linspace(1.03, 0.97, count)) / 16000
    pulses = np.cos(np.outer(phase, np.arange(1, int(7900 / 1.03 / pitch)))).sum(axis=1)
    sound = lfilter([1], [1, -0.97], pulses)
    higher = [tract * hertz for hertz in (3500, 4500, 5500, 6500, 7500) if tract * hertz < 7900]
    for frequency, bandwidth in zip([*formants, *higher], _BANDWIDTHS, strict=False):
        pole = np.exp((2j * frequency - bandwidth) * np.pi / 16000)
        resonator = np.poly([pole, pole.conj()]).real
        sound = lfilter([resonator.sum()], resonator, sound)
    noise = np.random.default_rng(seed).normal(size=count) * 10 ** (-snr / 20)
    return 0.05 * (sound / sound.std() + noise)


def hand_corrected(folder):
    """By file name: duration in seconds, F0, and COLUMNS, with NaN where its authors found none."""
    by_name = {}
    for name, *fields in filter(
        None, map(str.split, (folder / "vowdata.dat").read_text().splitlines())
    ):
        if len(fields) == 15 and not name.isdigit():
            values = np.array(fields, float)
            values[values == 0] = np.nan
            by_name[name] = np.array([values[0] / 1000, values[1], *values[6:]])
    return by_name


def praat(samples, rate, start, end, ceiling=5500):
    """COLUMNS by Burg's method, at Praat's defaults."""
    return at_points(praat_tracks(samples, rate, ceiling), start, end)


def praat_tracks(samples, rate, ceiling):
    import parselmouth

    sound = parselmouth.Sound(np.asarray(samples, float), rate)
    return sound.to_formant_burg(maximum_formant=ceiling)


def at_points(tracks, start, end):
    times = (start + point * (end - start) for point in POINTS)
    return [tracks.get_value_at_time(n, time) for time in times for n in (1, 2, 3)]


def gross(measured, truth):
    """More than 20% out, or missing, where the truth is known."""
    return ~(np.abs(measured / truth - 1) <= 0.2) & ~np.isnan(truth)


def mean_errors(measured, truth):
    """Of F1, F2 and F3, in Hz."""
    return np.nanmean(np.abs(measured - truth).reshape(-1, 3), axis=0)
