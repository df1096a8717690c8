"""Which tiers hold the phones or the words, and whose they are."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from vtools.core.messages import warn_aggregated
from vtools.corpora.layouts import SPEAKER_TIERS, TIERS
from vtools.formats.files.text import nfc
from vtools.formats.foreign.textgrid import Interval, Tier

_LAYER = re.compile(r" \d+$")  # our own TextGrids put overlapping tokens on 'phones 2'


class _Match(NamedTuple):
    rank: int  # of its name, among those that are wanted
    tier: Tier  # with its speaker
    is_plain: bool = False  # its name has no speaker, or has one as in our own TextGrids


def is_filled(tier: Tier) -> bool:
    return any(interval.label.strip() for interval in tier.intervals)


def chosen(tiers: list[Tier], kind: str, wanted: str | None = None) -> list[Tier]:
    """For each speaker, the best-named tier that has labels; or empty ones, if none has."""
    matches = list(_matches(tiers, kind, wanted))
    filled = [match for match in matches if is_filled(match.tier)]
    best: dict[str, int] = {}
    for rank, tier, _ in filled:
        best[tier.speaker] = min(rank, best.get(tier.speaker, rank))
    taken = [match for match in filled if match.rank == best[match.tier.speaker]]
    if "" in best and best[""] == min(best.values()):  # so 'phones - old' names no speaker
        taken = [match for match in taken if match.is_plain and match.rank == best[""]]
    elif "" in best:
        taken = [match for match in taken if match.tier.speaker]
    voices: dict[tuple[str, int], list[Tier]] = {}
    for _, tier, _ in taken or matches:
        layers = voices.setdefault((tier.speaker, tier.channel), [])
        if not layers or _LAYER.sub("", layers[0].name) == _LAYER.sub("", tier.name):
            layers.append(tier)
    return [_joined(layers) for layers in voices.values()]


def _joined(layers: list[Tier]) -> Tier:
    """An interval that a copy of a tier repeats counts once."""
    intervals: dict[tuple[float, float, str], Interval] = {}
    for start, end, text, line in (interval for layer in layers for interval in layer.intervals):
        label = nfc(text.strip())
        if label or len(layers) == 1:
            intervals.setdefault((start, end, label), Interval(start, end, label, line))
    return layers[0]._replace(intervals=list(intervals.values()))


def _matches(tiers: list[Tier], kind: str, wanted: str | None) -> Iterator[_Match]:
    def key(name: str) -> str:
        name = nfc(name).strip().casefold()
        return name if wanted else re.sub(r"[\W_]", "", name)

    ranks = {key(name): rank for rank, name in enumerate([wanted] if wanted else TIERS[kind])}
    for tier in tiers:
        for title, speaker, is_plain in _readings(tier):
            rank = ranks.get(key(title), ranks.get(key(_LAYER.sub("", title))))
            if rank is not None:
                rank += len(ranks) * bool(tier.speaker and title != tier.name.strip())
                who = nfc(tier.speaker or speaker.strip())
                yield _Match(rank, tier._replace(speaker=who), is_plain or bool(tier.speaker))
                break


def _readings(tier: Tier) -> Iterator[tuple[str, str, bool]]:
    """Each way to take a tier's name as a kind and a speaker."""
    name = tier.name.strip()
    speakers = ((row, re.fullmatch(row.pattern, name, re.S)) for row in SPEAKER_TIERS)
    found = [(match["tier"], match["speaker"], row.stereo) for row, match in speakers if match]
    yield name, found[0][1] if found else "", True
    yield from found
    if tier.speaker:  # ELAN's users write Ann_phones, phones-A and the like
        yield from (
            (part, "", True) for part in re.split(r"[\W_]+", name.replace(tier.speaker, " "))
        )


def is_stereo(tier: Tier) -> bool:
    """Whether its program gives each speaker a channel."""
    matches = (re.fullmatch(row.pattern, tier.name.strip()) for row in SPEAKER_TIERS if row.stereo)
    return any(match and nfc(match["speaker"].strip()) == tier.speaker for match in matches)


def tell_of_choice(taken: list[Tier], tiers: list[Tier], path: str, wanted: str | None) -> None:
    if any(tier.is_guessed for tier in taken):
        warn_aggregated(
            "annotations that have no times of their own share their parent's evenly", path
        )
    names = {_LAYER.sub("", tier.name) for tier in taken}
    offered = 0
    for _, tier, _ in _matches(tiers, "phones", wanted):
        if _LAYER.sub("", tier.name) in names:
            offered += sum(bool(interval.label.strip()) for interval in tier.intervals)
            continue
        choice = f"{path} ('{taken[0].name}', not '{tier.name}')"
        if is_filled(tier):
            warn_aggregated("of several tiers of phones, one is read (--tier chooses)", choice)
        else:
            warn_aggregated("an empty tier is passed over for another", choice, harmless=True)
    if offered > sum(bool(interval.label) for tier in taken for interval in tier.intervals):
        warn_aggregated("an interval that is given twice counts once", path)
