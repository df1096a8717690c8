"""Corpora whose layout we know, one file each. Each has `entries(root, options, reading)`."""

from __future__ import annotations

from dataclasses import dataclass

from vtools.core.settings import Settings, setting

CORPORA = ("timit", "isolet", "hillenbrand", "fsdd", "librispeech", "folders")


@dataclass(frozen=True)
class PrepOptions(Settings):
    vowels: str = setting(
        "meng",
        "for timit: which paper's 16 vowels, or every phone",
        choices=("meng", "zahorian", "all"),
    )
    sa: bool = setting(False, "for timit: keep the two SA sentences, which every speaker reads")
    by: str = setting(
        "label",
        "for folders without annotations: what the innermost folders name",
        choices=("label", "speaker"),
    )
    annotations: str | None = setting(None, "a second folder, of annotations", kind=str)
