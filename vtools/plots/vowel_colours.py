"""A colour for each vowel, which it keeps from chart to chart and in any alphabet."""

from __future__ import annotations

import math
import zlib
from collections.abc import Mapping

from vtools.core.units import Array

# From the palettes of Okabe and Ito and of Tol, arranged so that neighbours differ in hue and in
# lightness. The names are ARPAbet's, the IPA's and Wells's keywords.
_VOWELS = {
    "#0072B2": "iy i iː fleece",
    "#E69F00": "ih ɪ kit",
    "#009E73": "ey eɪ e eː ej face",
    "#882255": "eh ɛ dress",
    "#56B4E9": "ae æ trap",
    "#D55E00": "aa ɑ ɑː lot",
    "#332288": "ao ɔ ɔː thought",
    "#999933": "ow oʊ o oː əʊ goat",
    "#CC79A7": "uh ʊ foot",
    "#117733": "uw u uː goose",
    "#000000": "ah ʌ strut",
    "#888888": "ax ah0 ə schwa comma",
    "#8C510A": "er ɝ ɜ ɜː nurse",
    "#AA4499": "ay aɪ aj price",
    "#44AA99": "aw aʊ mouth",
    "#EE3377": "oy ɔɪ ɔj choice",
    "#DDAA33": "axr er0 ɚ ɒ letter",
    "#6699CC": "ix ɨ a aː palm",
    "#CC3311": "ux ʉ y yː",
}
PALETTE = tuple(_VOWELS)
_BY_NAME = {name: number for number, names in enumerate(_VOWELS.values()) for name in names.split()}
_NEIGHBOURS = 0.3  # of the chart's extent


def vowel_colours(centres: Mapping[str, Array]) -> dict[str, str]:
    """Each label's colour. `centres` are their places, in fractions of the chart's extent.

    An unknown label's colour comes from its spelling. A label gives up its colour only if a
    neighbour has it already.
    """
    numbers: dict[str, int] = {}
    for label in sorted(centres, key=lambda label: (_known(label) is None, label)):
        near = (x for x in numbers if math.dist(centres[x], centres[label]) < _NEIGHBOURS)
        taken = {numbers[other] for other in near}
        if (first := _known(label)) is None:
            first = zlib.crc32(label.encode(errors="replace")) % len(PALETTE)
        choices = (number % len(PALETTE) for number in range(first, first + len(PALETTE)))
        numbers[label] = next((number for number in choices if number not in taken), first)
    return {label: PALETTE[number] for label, number in numbers.items()}


def _known(label: str) -> int | None:
    return _BY_NAME.get(label.lower(), _BY_NAME.get(label.lower().rstrip("012")))
