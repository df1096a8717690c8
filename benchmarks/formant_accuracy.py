"""python -m benchmarks.formant_accuracy: the figures of docs/formants.md."""

import csv
import io
import json
import subprocess
from itertools import product
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import resample_poly

from benchmarks.measure import HILLENBRAND, ROOT, scratch
from tests.references import formants as reference
from tests.references.formants import COLUMNS, gross, mean_errors
from vtools.sound.synthesis import VOWELS

FEATURES = ["duration", "f0", *COLUMNS]


def command(name, *arguments):
    words = [ROOT / "bin" / name, "-q", "-j", "1", *arguments]
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout


def measured(listing, columns=COLUMNS):
    rows = csv.DictReader(io.StringIO(command("vt-formants", listing)))
    return np.array([[row[name] or "nan" for name in columns] for row in rows], float)


def tokens_of(listing):
    lines = map(str.split, listing.read_text().splitlines())
    return [(listing.parent / path, *names, float(a), float(b)) for path, *names, a, b in lines]


def listed(path, tokens):
    path.write_text("".join(" ".join(map(str, token)) + "\n" for token in tokens))
    return path


def by_praat(tokens, ceilings):
    pairs = zip(tokens, ceilings, strict=True)
    return np.array(
        [reference.praat(*soundfile.read(t[0]), *t[3:], ceiling) for t, ceiling in pairs]
    )


def row(title, values, truth):
    errors = " / ".join(f"{error:.0f}" for error in mean_errors(values, truth))
    share = gross(values, truth).sum() / np.isfinite(truth).sum()
    print(f"| {title} | {share:.2%} | {errors} |")


def at_rate(tokens, rate, folder):
    for path, *rest in tokens:
        samples = resample_poly(soundfile.read(path)[0], rate, 16000)
        soundfile.write(folder / path.name, samples / 2, rate, "PCM_16")
        yield folder / path.name, *rest


def accuracy(tokens, features, folder):
    """Of a Gaussian classifier, by the corpus's folds. A gap takes its column's mean."""
    features = np.where(np.isnan(features), np.nanmean(features, axis=0), features)
    with open(folder / "table.csv", "w") as file:
        rows = ([*token[1:3], *values] for token, values in zip(tokens, features, strict=True))
        csv.writer(file).writerows([["label", "speaker", *FEATURES], *rows])
    options = "--arch", "gauss", "--json", "--folds", HILLENBRAND / "folds.txt"
    return json.loads(command("vt-xval", *options, folder / "table.csv"))["accuracy"]


def real(folder):
    known, tokens = reference.hand_corrected(HILLENBRAND), tokens_of(HILLENBRAND / "all.lst")
    theirs = np.array([known[token[0].stem] for token in tokens])
    table = measured(HILLENBRAND / "all.lst", [*FEATURES, "doubt"])
    ours, truth, doubts = table[:, 2:-1], theirs[:, 2:], table[:, -1]
    tested = {token[2] for token in tokens_of(HILLENBRAND / "test.lst")}
    test = np.array([token[2] in tested for token in tokens])
    row("vtools, all speakers", ours, truth)
    row("vtools, test.lst", ours[test], truth[test])
    alone = [(path, label, path.stem, *times) for path, label, _, *times in tokens]
    row("vtools, each token alone", measured(listed(folder / "alone.lst", alone)), truth)
    row("Praat at 5500 Hz", by_praat(tokens, [5500] * len(tokens)), truth)

    for name, rows in (("all", slice(None)), ("test", test)):
        errors = gross(ours[rows], truth[rows]).sum(axis=1)[np.argsort(-doubts[rows])]
        share = errors[: len(errors) // 10].sum() / errors.sum()
        print(f"{name}: the most doubtful tenth holds {share:.1%} of the gross errors")
    print(f"F0 is more than 20% out in {gross(table[:, 1], theirs[:, 1]).mean():.1%}")
    scores = accuracy(tokens, table[:, :-1], folder), accuracy(tokens, theirs, folder)
    print("classifier: {:.1%} on measured values, {:.1%} on hand-corrected ones".format(*scores))
    wide = measured(listed(folder / "wide.lst", at_rate(tokens, 44100, folder)))
    print(f"44.1 kHz: {np.mean(np.abs(wide / ours - 1) <= 0.02):.1%} of the values are within 2%")
    narrow = measured(listed(folder / "narrow.lst", at_rate(tokens, 8000, folder)))
    lower = np.arange(len(COLUMNS)) % 3 < 2
    share = gross(narrow, truth)[:, lower].sum() / np.isfinite(truth[:, lower]).sum()
    third = narrow[:, ~lower]
    wrong = np.mean(gross(third, truth[:, ~lower]) & ~np.isnan(third))
    print(
        f"8 kHz: F1 and F2 have {share:.2%} gross errors, "
        f"and mean errors of {mean_errors(narrow, truth)[:2].round()} Hz"
    )
    print(f"8 kHz: F3 is empty in {np.isnan(third).mean():.1%}, and grossly wrong in {wrong:.1%}")


def synthetic(folder):
    random = np.random.default_rng(1)
    for snr in (70, 30, 20, 10):
        tokens, truth, ceilings = [], [], []
        for tract, pitch in product((1.0, 1.16, 1.28), (80, 120, 180, 250, 350)):
            for label, (_, targets, _) in list(VOWELS.items())[:10]:
                formants = tract * np.array(targets) * random.lognormal(0, 0.02, 3)
                sound = reference.vowel(formants, pitch, snr, tract, seed=len(tokens))
                soundfile.write(path := Path(folder, f"{len(tokens)}.wav"), sound, 16000, "FLOAT")
                tokens.append((path, label, f"{tract}-{pitch}", 0.05, 0.35))
                truth.append(np.tile(formants, 3))
                ceilings.append(5000 * tract)
        truth = np.array(truth)
        row(f"{snr} dB, vtools", measured(listed(folder / "made.lst", tokens)), truth)
        row(f"{snr} dB, Praat at 5500 Hz", by_praat(tokens, [5500] * len(tokens)), truth)
        row(f"{snr} dB, Praat told the true ceiling", by_praat(tokens, ceilings), truth)


if __name__ == "__main__":
    print("| method | gross errors | mean error of F1 / F2 / F3, Hz |\n|:--|--:|--:|")
    with scratch() as work:
        real(work)
        synthetic(work)
