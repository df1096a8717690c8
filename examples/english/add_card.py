"""Stores the model card in the model, where vt-info shows it: python add_card.py MODEL SCORES"""

import csv
import json
import sys
import textwrap
from pathlib import Path

import h5py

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
