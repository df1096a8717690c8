"""Peak memory of whole commands on large inputs."""

import numpy as np
import soundfile

from benchmarks.measure import Row, measured, scratch, speech, vowel_like
from tests.shell import write_vectors
from vtools.formats.foreign.textgrid import Interval, Tier, format_textgrid


def classes(folder, tokens, shares):
    vectors, labels = vowel_like(tokens, 120, shares)
    write_vectors(folder / "x.h5", vectors, labels, np.arange(tokens) % 500)


def limit(what, command, gigabytes):
    seconds, peak = measured(command)
    return Row(
        f"{what} ({seconds:.0f} s)", peak / 1e9, "the limit", gigabytes, at_most=1, unit="GB"
    )


def run():
    with scratch() as folder:
        minute = np.interp(np.arange(60 * 44100) * 160 / 441, np.arange(60 * 16000), speech(60))
        with soundfile.SoundFile(folder / "hour.wav", "w", 44100, 2) as file:
            for _ in range(60):
                file.write(np.column_stack([minute, 0.5 * minute]))
        vowels = [Interval(0.36 * n + 0.1, 0.36 * n + 0.3, "aiu"[n % 3]) for n in range(10_000)]
        (folder / "hour.TextGrid").write_text(format_textgrid([Tier("phones", vowels)], 3600))
        what = "`sam-pc` of an hour at 44.1 kHz in stereo, with 10,000 vowels"
        yield limit(what, f"vt-frontend --type sam-pc {folder}/hour.wav -o {folder}/x.h5", 1.5)

        train = f"vt-train -q --arch bpp {folder}/x.h5 -o {folder}/m.h5"
        classes(folder, 20_000, np.geomspace(1, 0.002, 40))
        yield limit(
            "`bpp`, 40 very unequal classes, 20,000 tokens, 2 epochs", f"{train} --epochs 2", 2
        )

        classes(folder, 1_000_000, np.ones(16))
        yield limit("`bpp`, a million vectors of 120 columns, 2 epochs", f"{train} --epochs 2", 4)
        yield limit("scoring them", f"vt-eval -q {folder}/m.h5 {folder}/x.h5", 4)
