"""Front ends against their peers, on 10 s of sound at a 5 ms hop, on one core."""

from functools import partial

import kaldi_native_fbank as knf
import librosa
import numpy as np
from lyon.calc import LyonCalc
from scipy.signal import lfilter, sosfilt
from spafe.features.pncc import pncc
from spafe.features.rplp import plp
from spafe.utils.preprocessing import SlidingWindow

from benchmarks.measure import Row, race, speech
from tests.references.gammatone import second_order_sections
from tests.references.seneff import unscaled_filter_bank
from vtools.frontends.extractor import FeatureExtractor
from vtools.frontends.gammatone import Gammatone
from vtools.frontends.seneff.design import filter_bank


def ours(name, samples, **settings):
    """The whole front end, with its level control and its checks."""
    analysis = FeatureExtractor.of(name, settings)
    return lambda: analysis(samples, 16000)


def lean_stage_one(samples):
    """The least that lfilter can do: designed beforehand, and each output written just once."""
    bank = filter_bank()
    zeros = [g * np.convolve(z, z) for g, z in zip(bank.gains, bank.zeros, strict=True)]
    poles = [np.convolve(p, p) for p in bank.poles]
    samples = samples.astype(float)

    def run():
        channels = np.empty((40, len(samples)))
        tap = lfilter(bank.pre_filter, 1, samples)
        for index, cascade in enumerate(bank.cascade):
            tap = lfilter(cascade, 1, tap)
            channels[index] = lfilter(zeros[index], poles[index], tap)
        return channels

    return run


def scipy_gammatone(samples):
    """The filters alone, designed beforehand, with no averaging or compression."""
    bank, samples = second_order_sections(Gammatone().frequencies()), samples.astype(float)

    def run():
        for sections in bank:
            sosfilt(sections, samples)

    return run


def librosa_mfcc(samples):
    shape = {"n_fft": 512, "win_length": 410, "hop_length": 80, "window": "hamming", "n_mels": 40}
    return lambda: librosa.feature.mfcc(y=samples, sr=16000, n_mfcc=40, **shape)


def kaldi_mfcc(samples):
    options = knf.MfccOptions()
    options.frame_opts.frame_length_ms, options.frame_opts.frame_shift_ms = 25.6, 5
    options.frame_opts.window_type, options.frame_opts.dither = "hamming", 0
    options.mel_opts.num_bins = options.num_ceps = 40
    listed = samples.tolist()

    def run():
        extractor = knf.OnlineMfcc(options)
        extractor.accept_waveform(16000, listed)
        extractor.input_finished()
        return [extractor.get_frame(index) for index in range(extractor.num_frames_ready)]

    return run


def run():
    sound = speech(10)
    # A word first, so that the filters have something to decay from.
    silence = np.concatenate([sound[:8000], np.zeros(len(sound) - 8000, np.float32)])
    for name, samples in (
        ("speech", sound),
        ("digital silence", 0 * sound),
        ("a word, then silence", silence),
    ):
        plain = partial(unscaled_filter_bank, samples.astype(float))
        mine, *peers = race(ours("sam-pc", samples), plain, lean_stage_one(samples))
        for peer, theirs in zip(("the tests' plain version", "lean"), peers, strict=True):
            what = f"Seneff, both outputs, {name}"
            yield Row(what, mine, f"stage I in `lfilter`, {peer}", theirs, at_least=8)

    mine, *peers = race(ours("mfcc", sound), librosa_mfcc(sound), kaldi_mfcc(sound), rounds=25)
    for peer, theirs in zip(("librosa", "kaldi-native-fbank"), peers, strict=True):
        yield Row("`mfcc`", mine, peer, theirs, at_least=2.5)

    for name, samples in (("speech", sound), ("a word, then silence", silence)):
        original = partial(LyonCalc().lyon_passive_ear, samples.astype(float), 16000, 80)
        lyon, carfac, theirs = race(
            ours("lyon", samples), ours("carfac", samples), original, rounds=3
        )
        yield Row(f"`lyon`, {name}", lyon, "the package `lyon` (C)", theirs, at_least=8)
        yield Row(f"`carfac`, {name}", carfac, "the package `lyon` (C)", theirs, at_least=14)

    mine, theirs = race(ours("gammatone", sound), scipy_gammatone(sound))
    yield Row("`gammatone`", mine, "the same bank in `sosfilt`", theirs, at_least=8)

    shape = {"window": SlidingWindow(0.0256, 0.005, "hamming"), "nfilts": 40, "nfft": 1024}
    mine, theirs = race(ours("pncc", sound, cepstra=13), partial(pncc, sound, **shape), rounds=3)
    yield Row("`pncc`", mine, "spafe", theirs, at_least=30)

    shape = {"window": SlidingWindow(0.025, 0.005, "hanning"), "nfilts": 21, "nfft": 512}
    mine, theirs = race(ours("plp", sound), partial(plp, sound, 16000, order=8, **shape), rounds=3)
    yield Row("`plp`", mine, "spafe", theirs, at_least=30)
