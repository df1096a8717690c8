"""One fit on two cores, and scoring with conv."""

import numpy as np
import torch

from benchmarks.measure import Row, quietly, race, scratch, timed, tool, vowel_like
from tests.references.conv import plain_probabilities
from tests.shell import write_vectors
from vtools import load_model, read


def on_two_cores(what, *arguments):
    train = tool("vt-train"), "-q", "--holdout", 0, *arguments
    one, two = (timed(lambda jobs=jobs: quietly(*train, "-j", jobs))[0] for jobs in (1, 2))
    return Row(f"{what}, `-j 2`", two, "`-j 1`", one, at_least=1.6)


def run():
    torch.set_num_threads(1)
    with scratch() as folder:
        vectors, labels = vowel_like(100_000, 120, np.ones(16))
        write_vectors(folder / "x.h5", vectors, labels, np.arange(len(labels)) % 500)
        bpp = "--arch", "bpp", "--epochs", 25, folder / "x.h5", "-o", folder / "m.h5"
        yield on_two_cores("`bpp`, 100,000 vectors in 16 classes", *bpp)

        quietly(tool("vt-synth"), folder, "--speakers", 40)
        quietly(
            tool("vt-frontend"), "--type", "mel,pitch", folder / "all.lst", "-o", folder / "f.h5"
        )
        quietly(tool("vt-segfeat"), "--type", "patch", folder / "f.h5", "-o", folder / "x.h5")
        conv = "--arch", "conv", "--set", "ensemble=2", folder / "x.h5", "-o", folder / "m.h5"
        yield on_two_cores("`conv`, two networks, 600 tokens", *conv)

        predictor, vectors = (
            load_model(folder / "m.h5")._predictor,
            np.tile(read(folder / "x.h5").data, (5, 1)),
        )
        conv, weights = predictor.classifier, predictor.model.weights
        mine, plain = race(
            lambda: conv.probabilities(weights, vectors),
            lambda: plain_probabilities(conv, weights, vectors),
            rounds=2,
        )
        yield Row(
            "scoring 3,000 tokens with them", mine, "the networks as they train", plain, at_least=2
        )
