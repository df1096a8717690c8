"""Makes the trained model ready to ship: python finish.py MODEL SCORES

It stores the model card, which vt-info shows, and names the consonants in lower case, like the vowels.
"""

import csv
import json
import sys
import textwrap
from pathlib import Path

import h5py
import numpy as np

from vtools.classifiers.stored_names import BIGRAM_COUNTS

paragraphs = Path(__file__).with_name("about.txt").read_text().strip().split("\n\n")[1:]
with open(sys.argv[2]) as file:
    rows = list(csv.DictReader(file, delimiter="\t"))
figures = "; ".join(f"{row['speech']} {row['accuracy']}%" for row in rows)
paragraphs.insert(
    1, f"Accuracy on stressed vowels, by speakers whom it was not trained on: {figures}."
)
with h5py.File(sys.argv[1], "a") as model:
    card = "\n".join(textwrap.fill(paragraph, 80) for paragraph in paragraphs)
    model.attrs["facts"] = json.dumps(json.loads(model.attrs["facts"]) | {"about": card})

    names, bigrams = model["weights/phone_names"], model["weights"][BIGRAM_COUNTS]
    # The bigram counts are in the order of the sorted names, which the change of case alters.
    order = np.argsort([name.lower() for name in sorted(set(names.asstr()[:]))])
    bigrams[...] = bigrams[:][np.ix_(order, order)]
    names[...] = [name.lower() for name in names.asstr()[:]]
