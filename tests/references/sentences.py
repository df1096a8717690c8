"""Hard synthetic speech with known, moving formants, from a cascade synthesiser (Klatt, 1980).

Vowels are short, undershoot their targets, and lie beside stops, nasals, /r/, /l/ and glides. They
come from the whole vowel space, not from one language's. Voices may be breathy, creaky or nasal,
and are heard through a room, a microphone, noise, clipping or a codec.
"""

import io
from typing import NamedTuple

import numba
import numpy as np
import soundfile
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, fftconvolve, lfilter, resample_poly

RATE, STEP = 16000, 32  # the controls change every STEP samples
_INNER = 2 * RATE  # of the source, whose closures would otherwise alias
POINTS = (0.2, 0.5, 0.8)
CHANNELS = ("clean", "room", "noise", "codec", "telephone", "clipped")
# A man's F1 to F3 in Hz.
VOWELS = np.array(
    [
        *[(280, 2250, 2950), (400, 1950, 2600), (450, 2050, 2650), (560, 1750, 2480)],
        *[(680, 1680, 2430), (760, 1350, 2500), (720, 1130, 2500), (590, 900, 2480)],
        *[(470, 900, 2400), (450, 1120, 2330), (310, 850, 2280), (620, 1230, 2500)],
        *[(470, 1330, 1680), (440, 1400, 1850), (490, 1450, 2480), (410, 1700, 2520)],
        *[(330, 1550, 2250), (280, 1850, 2200), (400, 1550, 2250), (370, 700, 2450)],
    ]
)


class _Consonant(NamedTuple):
    formants: tuple[int, int, int]
    voicing: float
    nasality: float = 0
    hiss: float = 0


_CONSONANTS = [
    *[_Consonant((250, 950, 2200), 0.05), _Consonant((260, 1700, 2650), 0.05)],  # b, d
    *[_Consonant((250, 1950, 2350), 0.03), _Consonant((320, 1600, 2650), 0, hiss=1)],  # g, s
    *[_Consonant((350, 1850, 2600), 0, hiss=0.5), _Consonant((300, 1300, 2500), 0.15, hiss=0.2)],
    *[_Consonant((320, 1050, 2250), 0.4, 1), _Consonant((340, 1550, 2600), 0.4, 1)] * 2,  # m, n
    *[_Consonant((350, 1100, 1500), 0.6), _Consonant((430, 1250, 1620), 0.7)],  # r
    *[_Consonant((350, 1100, 2800), 0.55), _Consonant((460, 820, 2700), 0.7)],  # light and dark l
    *[_Consonant((310, 680, 2250), 0.5), _Consonant((270, 2150, 2950), 0.55)],  # w, y
]


class Voice(NamedTuple):
    sex: str
    scale: float  # of the formants, against a man's
    f0: float
    higher: np.ndarray  # F4 and up
    damping: float  # a factor on all bandwidths
    open_quotient: float
    tilt: float  # Hz: the corner of the source's low-pass filter
    breath: float
    creak: float  # the share of vowels
    nasality: float  # everywhere, and not only beside nasals
    nasal_poles: np.ndarray
    tracheal: float  # the strength of the subglottal poles and zeros

    @property
    def praat_ceiling(self):
        return {"man": 5000, "woman": 5500, "child": 6500}[self.sex]


def random_voice(rng):
    sex = rng.choice(["man", "woman", "child"], p=[0.47, 0.43, 0.1])
    scale, f0 = {"man": (1, 112), "woman": (1.16, 200), "child": (1.3, 250)}[sex]
    scale *= rng.lognormal(0, 0.045)
    # A digital cascade's spectrum is level only if its poles go on evenly to the Nyquist limit.
    first = scale * rng.normal(3450, 170)
    count = round((RATE / 2 - first) / (1000 * scale) + 0.5)
    higher = first + (np.arange(count) + rng.normal(0, 0.14, count)) * (RATE / 2 - first) / (
        count - 0.5
    )
    higher = np.r_[first, higher[1:]].clip(0, 7700)
    softness = rng.beta(2, 3) + 0.15 * (sex != "man")
    return Voice(
        sex,
        scale,
        f0 * rng.lognormal(0, 0.14),
        higher,
        rng.lognormal(0.15, 0.25),
        0.42 + 0.4 * softness,
        4500 * 0.12**softness * rng.lognormal(0, 0.3),
        0.03 * 12**softness * rng.lognormal(0, 0.4),
        rng.choice([0.02, 0.1, 0.3]),
        rng.choice([0, 0.1, 0.35]),
        np.array([270, 950, 2100]) * rng.lognormal(0, 0.1, 3) * scale**0.5,
        rng.uniform(0, 1) * softness,
    )


def sentence(voice, count, rng):
    """Samples, the bounds of `count` vowels in seconds, and their F1 to F3 at POINTS."""
    controls, bounds = [np.tile([500, 1500, 2500, 0, 0, 0, 0], (100, 1))], []

    def hold(seconds, first, last, *others):
        frames = round(seconds * RATE / STEP)
        controls.append(np.linspace([*first, *others], [*last, *others], frames))

    for number in range(count + 1):
        formants, *others = _CONSONANTS[rng.integers(len(_CONSONANTS))]
        formants = formants * rng.lognormal(0, 0.05, 3)
        hold(rng.uniform(0.05, 0.1), formants, formants, *others, 0)
        if number < count:
            first, glide = VOWELS[rng.integers(len(VOWELS), size=2)]
            first = first * rng.lognormal(0, (0.08, 0.06, 0.035))
            last = first + (glide - first) * rng.choice([0.1, 0.7], p=[0.75, 0.25])
            seconds = np.clip(rng.lognormal(np.log(0.09), 0.5), 0.035, 0.35)
            start = sum(map(len, controls))
            hold(seconds, first, last, rng.lognormal(0, 0.4), 0, 0, rng.random() < voice.creak)
            bounds.append((start, start + len(controls[-1])))
    controls = np.vstack([*controls, controls[0]]).T.astype(float)

    def smooth(values, seconds):
        return gaussian_filter1d(values, seconds * RATE / STEP, mode="nearest")

    def wander(rows, deviation, seconds=0.04):
        noise = smooth(rng.normal(size=(rows, controls.shape[1])), seconds)
        return np.exp(deviation * noise / noise.std())

    lower = np.vstack(
        [smooth(controls[0], 0.011), smooth(controls[1:3], rng.uniform(0.014, 0.026))]
    )
    lower *= voice.scale * wander(3, 0.015)
    higher = voice.higher[:, None] * wander(len(voice.higher), 0.03).clip(
        0, 7850 / voice.higher[:, None]
    )
    higher[0] += 0.22 * (lower[2] - 2500 * voice.scale)
    formants = np.vstack([lower, higher])
    for row in range(1, 5):
        formants[row] = np.maximum(formants[row], formants[row - 1] + (170 if row < 3 else 280))
    nasality = np.clip(1.7 * smooth(controls[4], 0.045) + voice.nasality, 0, 1) * wander(1, 0.3)[0]
    bandwidths = (45 + 0.035 * formants + 4e-6 * formants**2) * wander(len(formants), 0.35)
    bandwidths *= voice.damping
    bandwidths[0] += 250 * voice.breath + 0.4 * nasality * formants[0]

    # Each nasal or subglottal pole is cancelled by its zero, until the coupling moves them apart.
    tracheal = np.array([600, 1450, 2250]) * voice.scale**0.7
    poles = np.r_[voice.nasal_poles, tracheal][:, None] * np.ones_like(nasality)
    shifts = [
        0.5 * nasality * np.maximum(formants[0] / poles[0] - 1, 0.2),
        *np.outer(rng.uniform((0.05, -0.12), (0.3, 0.12)), nasality),
        *voice.tracheal * rng.uniform(-0.12, 0.12, (3, 1)) * np.ones_like(nasality),
    ]
    widths = np.array([90, 150, 250, 180, 170, 220])[:, None] * np.ones_like(nasality)

    f0 = voice.f0 * wander(1, 0.13, 0.12)[0]
    sound = _source(voice, f0, smooth(controls[3], 0.006), controls[6], rng)
    # In another order, later sections would amplify the ripples that moving ones make.
    for pole, shift, width in zip(poles, shifts, widths, strict=True):
        sound = _resonate(_resonate(sound, pole * (1 + shift), width, True), pole, width, False)
    for frequency, bandwidth in zip(formants[::-1], bandwidths[::-1], strict=True):
        sound = _resonate(sound, frequency, bandwidth, False)
    hiss = lfilter(*butter(2, 3200, "high", fs=RATE), rng.normal(size=len(sound)))
    sound = sound / sound.std() + 0.25 * hiss * np.repeat(smooth(controls[5], 0.006), STEP)
    bounds = np.array(bounds) + rng.normal(0, 2.5, (count, 2)).clip(-4, 4)  # as an aligner's are
    frames = np.rint(bounds[:, :1] + np.diff(bounds) * POINTS).astype(int)
    return sound, bounds * STEP / RATE, formants[:3, frames].transpose(1, 2, 0)


def _source(voice, f0, voicing, creak, rng):
    """The derivative of the glottal flow (KLGLOTT88), with jitter, shimmer and breath."""
    length = len(f0) * 2 * STEP
    pulses, is_open, time = np.zeros(length), np.full(length, 0.4), 0.0
    while time < length - _INNER / 25:
        frame = int(time / (2 * STEP))
        period = _INNER / f0[frame] * rng.lognormal(0, 0.012)
        opening, level = voice.open_quotient * period, rng.lognormal(0, 0.05)
        if creak[frame]:
            period = min(period * rng.lognormal(0.7, 0.25), _INNER / 30)
            opening, level = 0.6 * opening, rng.lognormal(-0.2, 0.3)
        indices = np.arange(np.ceil(time), time + opening).astype(int)
        phase = (indices - time) / opening
        pulses[indices], is_open[indices] = level * (2 * phase - 3 * phase**2), 1
        time += period
    pole = np.exp(-2 * np.pi * voice.tilt / _INNER)
    breath = 0.25 * voice.breath * is_open * rng.normal(size=length)
    source = lfilter([1 - pole], [1, -pole], pulses) + lfilter([0.4], [1, -0.6], breath)
    return resample_poly(source, 1, 2) * np.repeat(voicing, STEP)


@numba.njit
def _resonate(sound, frequencies, bandwidths, is_zero):
    """A moving resonator or antiresonator, with a gain of 1 at 0 Hz."""
    radii = np.exp(-np.pi * bandwidths / RATE)
    bs, cs = 2 * radii * np.cos(2 * np.pi * frequencies / RATE), -(radii**2)
    output, last, before = np.empty_like(sound), 0.0, 0.0
    for n in range(len(sound)):
        frame, within = n // STEP, n % STEP / STEP
        following = min(frame + 1, len(bs) - 1)
        b = bs[frame] + within * (bs[following] - bs[frame])
        c = cs[frame] + within * (cs[following] - cs[frame])
        if is_zero:
            output[n] = (sound[n] - b * last - c * before) / (1 - b - c)
        else:
            output[n] = (1 - b - c) * sound[n] + b * last + c * before
        last, before = sound[n] if is_zero else output[n], last
    return output


def recorded(sound, channel, rng):
    """The sound through a microphone of uneven response, and then one of CHANNELS."""
    if channel == "room":
        times = np.arange(RATE // 2) / RATE
        tail = rng.normal(size=len(times)) * 10 ** (-3 * times / rng.uniform(0.2, 0.6))
        tail[:30] = 0
        tail *= 10 ** (-rng.uniform(0, 12) / 20) / np.linalg.norm(tail)
        tail[0] = 1
        sound = fftconvolve(sound, tail)[: len(sound)]
    spectrum, bins = np.fft.rfft(sound), np.fft.rfftfreq(len(sound), 1 / RATE)
    gains = np.interp(bins, np.geomspace(150, 8000, 12), rng.normal(0, 2.5, 12))
    gains += rng.normal(0, 1.5) * np.log2(bins / 500 + 1)
    high_pass = bins**2 / (bins**2 + rng.uniform(30, 160) ** 2)
    sound = np.fft.irfft(spectrum * 10 ** (gains / 20) * high_pass, len(sound))
    noise = lfilter([1], [1, -rng.uniform(0, 0.95)], rng.normal(size=len(sound)))
    snr = rng.uniform(12, 28) if channel == "noise" else rng.uniform(35, 60)
    sound = sound / sound.std() + noise / noise.std() * 10 ** (-snr / 20)
    sound *= 0.7 / np.abs(sound).max()
    if channel == "clipped":
        return sound.clip(-0.25, 0.25)
    if channel == "telephone":
        narrow = lfilter(*butter(2, 250, "high", fs=8000), resample_poly(sound, 1, 2))
        return resample_poly(narrow, 2, 1)
    if channel == "codec":
        kind = [("OGG", "VORBIS"), ("OGG", "OPUS")][rng.integers(2)]
        with io.BytesIO() as file:
            level = rng.uniform(0.96, 0.99)
            soundfile.write(file, sound, RATE, kind[1], format=kind[0], compression_level=level)
            file.seek(0)
            return soundfile.read(file)[0]
    return sound


def speakers(count, seed, vowels=40):
    """For each speaker: the voice, the channel, the samples, the vowels' bounds and the truth."""
    for number in range(count):
        rng = np.random.default_rng([seed, number])
        voice = random_voice(rng)
        channel = (*CHANNELS, "clean", "clean", "room", "noise")[number % 10]
        sound, bounds, truth = sentence(voice, vowels, rng)
        yield voice, channel, recorded(sound, channel, rng).astype(np.float32), bounds, truth
