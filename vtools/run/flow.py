"""The one loop of every tool: read, apply stages, skip or stop, and hand batches on in order."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from vtools.core.archive import Archive, Header, Shard, row_count
from vtools.core.errors import BadRecording, VtoolsError, abbreviate, count
from vtools.core.messages import flush_aggregated, warn
from vtools.core.records import Recording, Skipped
from vtools.corpora.sources import SourceChunk
from vtools.run.inputs import Chunk, Inputs
from vtools.run.memory import joined
from vtools.run.options import RunOptions
from vtools.run.parallel import run_map
from vtools.run.progress import progress
from vtools.run.shards import select_shard


class Stage:
    """One step, applied to each recording by itself. It must survive pickling."""

    heavy = True  # worth sending the data to another process for

    def header(self, before: Header) -> Header:
        raise NotImplementedError

    def __call__(self, recording: Recording) -> Iterable[Recording]:
        raise NotImplementedError

    def warm_up(self) -> None:
        """Load once, before workers are forked, what each of them would load."""


Plan = Callable[[Header], Sequence[Stage]]  # the stages that an input of this kind needs


@dataclass(frozen=True)
class Task:
    chunk: Chunk
    stages: Sequence[Stage]
    header: Header  # of the result
    skip_bad: bool
    labelled: bool

    @property
    def heavy(self) -> bool:
        return any(stage.heavy for stage in self.stages)


def process(
    inputs: Inputs,
    plan: Plan,
    run: RunOptions,
    *,
    labelled: bool = False,
    chunks: Iterable[Chunk] | None = None,
) -> Iterator[Archive]:
    """Batches whose headers can be joined. With `labelled`, a token without a label is a fault."""
    tasks = planned(
        chunks_for(inputs, run) if chunks is None else chunks, inputs.command, plan, run, labelled
    )
    return in_input_order(checked(performed(tasks, run), inputs, labelled))


def chunks_for(inputs: Inputs, run: RunOptions) -> Iterator[Chunk]:
    return (
        select_shard(inputs, *run.shard_numbers, run.skip_bad)
        if run.shard
        else inputs.chunks(run.skip_bad)
    )


def performed(tasks: Iterable[Task], run: RunOptions) -> Iterator[Archive]:
    return run_map(perform, tasks, run, lambda task: task.heavy)


def collect(inputs: Inputs, plan: Plan, run: RunOptions, *, labelled: bool = False) -> Archive:
    return joined(process(inputs, plan, run, labelled=labelled))


def applied(batch: Archive, stages: Sequence[Stage]) -> Archive:
    """For an archive that is already in memory."""
    (task,) = planned([batch], "", lambda header: stages, RunOptions(), False)
    done = perform(task)
    return done.in_order() if done.header.row_per_token else done


def planned(
    chunks: Iterable[Chunk], command: str, plan: Plan, run: RunOptions, labelled: bool
) -> Iterator[Task]:
    before = None
    for chunk in chunks:
        if before is None or (before, before.commands) != (chunk.header, chunk.header.commands):
            before = chunk.header
            stages, after = plan(before), before
            for stage in stages:
                after = stage.header(after)
                stage.warm_up()
            after = replace(after, commands=after.commands + (command,) * bool(command))
        yield Task(chunk, stages, after, run.skip_bad, labelled)


def perform(task: Task) -> Archive:
    chunk = task.chunk
    if isinstance(chunk, Archive):
        if task.labelled and (bare := chunk.tokens["id"][chunk.tokens["label"] == ""]).size:
            raise VtoolsError(f"the token {bare[0]} has no label (vt-predict takes such tokens)")
        if not task.stages:
            return replace(chunk, header=task.header)
    made: list[Recording] = []
    skipped = []
    for item in chunk.sources if isinstance(chunk, SourceChunk) else chunk:
        try:
            if isinstance(item, Recording):
                made += through(task.stages, [item])
            elif isinstance(chunk, SourceChunk):
                made += through(task.stages, chunk.recordings(item, task.labelled))
        except BadRecording as error:
            if not task.skip_bad:
                raise
            warn(f"skipped {error}")
            order = item.tokens[0].input_order if item.tokens else 0
            skipped.append(Skipped(item.id, str(error), order))
    if isinstance(chunk, Archive):
        earlier = zip(*(chunk.skipped[name].tolist() for name in Skipped._fields), strict=True)
        skipped = [*map(Skipped._make, earlier), *skipped]
    return Archive.of(task.header, made, skipped)


def through(stages: Sequence[Stage], recordings: Iterable[Recording]) -> list[Recording]:
    for stage in stages:
        recordings = [result for recording in recordings for result in stage(recording)]
    return list(recordings)


def checked(batches: Iterable[Archive], inputs: Inputs, whole: bool = False) -> Iterator[Archive]:
    """Shows progress, and says what can only be known of the whole."""
    header, tokens, skipped = None, 0, 0
    labels: set[str] = set()
    unheard, unlabelled, example = set(inputs.selection.speakers or ()), 0, ""
    shards: set[Shard] = set()
    with progress("recordings") as advance:
        for batch in batches:
            header = (header or batch.header).joined(batch.header)
            tokens, skipped = tokens + batch.token_count, skipped + row_count(batch.skipped)
            labels.update(batch.tokens["label"] if len(labels) < 100_000 else ())
            if unheard:
                # A chosen token loses its speaker only to --find, and then could be anyone's.
                heard = set(batch.tokens["speaker"])
                unheard = set() if "" in heard else unheard - heard
            bare = batch.tokens["id"][batch.tokens["label"] == ""]
            unlabelled, example = unlabelled + len(bare), example or "".join(bare[:1])
            shards.update(filter(None, [batch.header.shard]))
            advance(len(set(batch.recordings["id"])) + row_count(batch.skipped), inputs.total)
            yield batch
    flush_aggregated()
    selection = inputs.selection
    if not tokens and not (header and header.shard):
        why = "" if selection.changes_nothing else " with the chosen labels and speakers"
        why += f", after skipping {count(skipped, 'bad recording')}" if skipped else ""
        raise VtoolsError(f"{inputs}: no tokens{why}")
    if whole and shards and len(shards) < (wanted := max(shard.of for shard in shards)):
        warn(f"the input is only {len(shards)} of {wanted} shards")
    if inputs.total is not None:  # these were read from a list, not by an earlier tool
        _warn_of_case(labels)
        if 0 < unlabelled < tokens:
            warn(f"unlike the others, {count(unlabelled, 'token')} got no label, such as {example}")
    if unheard and not shards:
        warn(f"no token has the speaker {abbreviate(sorted(unheard))}")
    inputs.warn_of_unused_options(but=["encoding"])  # which a file of folds may yet need
    if absent := sorted((selection.labels or set()) - labels - {"vowels"}):
        warn(f"no token has the label {abbreviate(absent)}")


def _warn_of_case(labels: set[str]) -> None:
    spellings: dict[str, list[str]] = {}
    for label in sorted(labels):
        spellings.setdefault(label.casefold(), []).append(label)
    if clashes := ["/".join(same) for same in spellings.values() if len(same) > 1]:
        warn(
            f"labels that differ only by case are different classes: {abbreviate(clashes)} (see --map)"
        )


def in_input_order(batches: Iterable[Archive]) -> Iterator[Archive]:
    """Rows of vectors follow the input, though a recording's tokens were pooled together.

    Recordings come in order of first mention. So rows can go out as soon as a batch begins after
    all of them, which is at once unless the list mixes its recordings up.
    """
    held: list[Archive] = []
    latest = -1
    for batch in batches:
        order = batch.tokens["input_order"]
        if not batch.header.row_per_token:
            yield batch
            continue
        if held and len(order) and order.min() >= latest:
            yield Archive.join(held).in_order()
            held = []
        held.append(batch)
        latest = max(latest, order.max(initial=-1))
    if held:
        yield Archive.join(held).in_order()
