"""The commands: options in, one call, text out. Each imports its work only when it runs."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vtools.cli.tool import Tool

# Each tool's one-line summary is here, so that listing them imports none.
TOOLS = {
    "addnoise": "Add noise or reverberation to audio, one copy for each condition",
    "frontend": "Turn audio into frames of features",
    "segfeat": "Pool each token's frames into one vector",
    "train": "Fit a model, and report its accuracy on held-out training speakers",
    "xval": "Cross-validate by speaker",
    "eval": "Score a model on labelled tokens",
    "confusion": "Show a confusion matrix",
    "info": "Say what each file holds, and which commands made it",
    "synth": "Write a small corpus of synthetic vowels",
}


def load_tool(name: str) -> Tool:
    found: Tool = import_module(f"vtools.cli.{name}").command
    return found
