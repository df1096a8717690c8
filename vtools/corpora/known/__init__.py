"""Lists the tokens of corpora with a known layout, for vt-prep.

Each corpus has a module with a function `entries(root, options, read_options)`.
"""

from __future__ import annotations

from dataclasses import dataclass

from vtools.core.settings import Settings, setting

CORPORA = ("timit", "isolet", "hillenbrand", "fsdd", "librispeech", "folders")


@dataclass(frozen=True)
class PrepOptions(Settings):
    vowels: str = setting(
        "meng",
        "for timit: the 16 vowels of Meng's or Zahorian's papers, or all phones",
        choices=("meng", "zahorian", "all"),
    )
    sa: bool = setting(False, "for timit: keep the two SA sentences, which every speaker reads")
    by: str = setting(
        "label",
        "for folders without annotations: what the innermost folders name",
        choices=("label", "speaker"),
    )
    annotations: str | None = setting(None, "a second folder, of annotations", kind=str)
