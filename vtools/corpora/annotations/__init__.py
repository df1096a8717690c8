"""Tokens from a recording's annotation, wherever that lies and whichever program wrote it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from vtools.core.errors import BadRecording, UsageError, VtoolsError, abbreviate, reason
from vtools.core.messages import capture_messages, mark_option_used, warn_aggregated
from vtools.core.records import Token
from vtools.corpora.annotations import channels, files, tiers, timing
from vtools.corpora.annotations.grids import grid_of
from vtools.corpora.options import ReadOptions
from vtools.formats.files.names import shown
from vtools.formats.foreign.textgrid import Grid, Tier

# Token columns by which a list or an archive keeps what reading found out.
ANNOTATION_FILE, AUDIO_CHANNEL = "annotation_file", "audio_channel"


@dataclass(frozen=True)
class Annotation:
    """The tokens' tiers, one for each speaker or channel, on the recording's own time line."""

    path: str
    tiers: list[Tier]
    grid: Grid


def annotated_tokens(audio: str, whole: Token, reading: ReadOptions) -> list[Token] | None:
    """The tokens that replace `whole`, or None if the recording has no annotation."""
    with _as_a_bad_recording():
        found = _find(audio, whole.extra.get(ANNOTATION_FILE, ""), reading)
        if found is None:
            return None
        voices = channels.assigned(found.tiers, audio, reading)
    tokens, path = [], shown(found.path)
    intervals = ((interval, tier) for tier in voices for interval in tier.intervals)
    for (start, end, label, line), tier in sorted(intervals, key=lambda pair: pair[0].start):
        if label:
            place = f"{path}:{line}" if line else path
            if not 0 <= start <= end:
                raise BadRecording(f"{place}: an interval cannot run from {start:g} to {end:g}")
            extra = whole.extra | ({AUDIO_CHANNEL: str(tier.channel)} if tier.channel else {})
            speaker = tier.speaker or whole.speaker
            tokens.append(
                Token("", label, speaker, start, end, True, whole.input_order, extra, place)
            )
    if not tokens:
        warn_aggregated("a recording is left out, as the tier of its tokens is empty", path)
    return tokens


def intervals_and_words(
    audio: str, named: str, reading: ReadOptions
) -> tuple[list[Tier], list[Tier]]:
    """The tokens' tiers and those of the words, which may be in a file of their own."""
    with _as_a_bad_recording():
        found = _find(audio, named, reading)
        if found is None:
            return [], []
        words = tiers.chosen(found.grid.tiers, "words")
        for path in files.candidates(audio, named) if not words else ():
            with suppress(VtoolsError, OSError), capture_messages():
                if path != found.path and (grid := grid_of(path, audio, reading)):
                    words = tiers.chosen(
                        timing.on_the_audio(grid, path, audio, reading).tiers, "words"
                    )
            if words:
                break
    return found.tiers, words


@contextmanager
def _as_a_bad_recording() -> Iterator[None]:
    try:
        yield
    except UsageError:
        raise
    except VtoolsError as error:
        raise BadRecording(str(error)) from error
    except OSError as error:
        raise BadRecording(f"{error.filename}: {reason(error)}") from error


def _find(audio: str, named: str, reading: ReadOptions) -> Annotation | None:
    """The first candidate with labels on the wanted tier."""
    found, lacking = None, []
    candidates = files.candidates(audio, named)
    for index, path in enumerate(candidates):
        if (grid := grid_of(path, audio, reading)) is None:
            continue
        if not tiers.chosen(grid.tiers, "phones", reading.tier):
            lacking.append((path, grid))
            continue
        grid = timing.on_the_audio(grid, path, audio, reading)
        found = Annotation(path, tiers.chosen(grid.tiers, "phones", reading.tier), grid)
        if any(map(tiers.is_filled, found.tiers)):
            _tell_of_choices(
                found, [*(each for each, _ in lacking), *candidates[index + 1 :]], reading
            )
            return found
    if found or not (lacking or reading.tier):
        return found
    if not lacking:
        raise BadRecording(
            f"{audio} has no TextGrid or other annotation beside it, for the tier '{reading.tier}'"
        )
    path, grid = lacking[0]
    missing = f"no tier '{reading.tier}'" if reading.tier else "no tier of phones"
    present = abbreviate((f"'{tier.name}'" for tier in grid.tiers), 20) or "none"
    fault = f"{shown(path)} has {missing}; its tiers are {present} (choose with --tier)"
    if reading.tier or path.lower().endswith(".textgrid"):
        raise BadRecording(fault)
    warn_aggregated("an annotation is passed over", fault)  # such as ELAN's, of whole sentences
    return None


def _tell_of_choices(found: Annotation, others: list[str], reading: ReadOptions) -> None:
    if reading.tier:
        mark_option_used("tier")
    path = shown(found.path)
    for other in others:
        if files.holds_phones(other):
            warn_aggregated(
                "of a recording's annotations, only one is read", f"{path}, not {shown(other)}"
            )
    tiers.tell_of_choice(found.tiers, found.grid.tiers, path, reading.tier)
