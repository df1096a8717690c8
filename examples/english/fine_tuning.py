"""The fine-tuning table of docs/english.md: tdnn trained from a first model, and from nothing.

    python fine_tuning.py MODEL TRAIN_LIST TEST_LIST SPEAKERS...

Each number of speakers is drawn at random from TRAIN_LIST. MODEL must not have met either list.
"""

import sys

import numpy as np

import vtools

first_model, train_list, test_list, *counts = sys.argv[1:]
speakers = np.random.default_rng(0).permutation(
    sorted(set(vtools.read(train_list).tokens["speaker"]))
)
print("speakers", "from nothing", "fine-tuned", sep="\t")
for count in map(int, counts):
    corpus = vtools.read(train_list, speakers=list(speakers[:count]))
    models = (
        vtools.train(corpus, "tdnn", holdout=0),
        vtools.train(corpus, init=first_model, holdout=0),
    )
    print(
        count,
        *(f"{100 * m.score(test_list)['accuracy']:.1f}" for m in models),
        sep="\t",
        flush=True,
    )
