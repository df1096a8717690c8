"""One training run on two cores, with each classifier's default settings."""

import numpy as np

from benchmarks.measure import Row, quietly, scratch, timed, tool, vowel_like
from tests.shell import write_vectors


def on_two_cores(what, target, *arguments):
    """Without the trial model, which would take the second core for itself."""
    train = tool("vt-train"), "-q", "--holdout", 0, *arguments
    one, two = (timed(lambda jobs=jobs: quietly(*train, "-j", jobs))[0] for jobs in (1, 2))
    return Row(f"{what}, `-j 2`", two, "`-j 1`", one, at_least=target)


def run():
    with scratch() as folder:
        files = folder / "x.h5", "-o", folder / "m.h5"
        quietly(tool("vt-synth"), folder, "--speakers", 40)
        quietly(
            tool("vt-frontend"), "--type", "mel,pitch", folder / "all.lst", "-o", folder / "f.h5"
        )
        quietly(tool("vt-segfeat"), "--type", "patch", folder / "f.h5", "-o", folder / "x.h5")
        yield on_two_cores("`conv`, 600 tokens", 1.8, "--arch", "conv", *files)

        vectors, labels = vowel_like(100_000, 120, np.ones(16))
        write_vectors(folder / "x.h5", vectors, labels, np.arange(len(labels)) % 500)
        yield on_two_cores("`bpp`, 100,000 vectors in 16 classes", 1.6, "--arch", "bpp", *files)
