"""Whole runs: against their kernel, on two cores, and on ten times the recordings."""

import os
from itertools import cycle

import numpy as np
import soundfile

from benchmarks.measure import Row, measured, quietly, race, scratch, speech, tool, words
from vtools.frontends.seneff import Combined

FILTERS = {
    "vt-segment": "{}.lst",
    "vt-addnoise --snr 10": "{}.lst",
    "vt-frontend --type sam-pc": "{}.lst",
    "vt-segfeat": "{}-frames.h5",
    "vt-rank --keep 20": "{}-vectors.h5",
    "vt-copy": "{}-frames.h5",
}
KEPT = {"vt-frontend": "{}-frames.h5", "vt-segfeat": "{}-vectors.h5"}


def write_list(folder, name, sounds):
    """Each line has a file of its own, though they are links to a few."""
    lines, first = [], {}
    for index, sound in enumerate(sounds):
        path = folder / f"{name}-{index}.wav"
        if id(sound) in first:
            os.link(first[id(sound)], path)
        else:
            soundfile.write(path, sound, 16000)
            first[id(sound)] = path
        lines.append(f"{path.name} v{index % 12} s{index // 100} 0.05 0.15\n")
    (folder / f"{name}.lst").write_text("".join(lines))


def an_hour(folder, sounds):
    hour, samples = [], 0
    for sound in cycle(sounds):
        if (samples := samples + len(sound)) > 3600 * 16000:
            break
        hour.append(sound)
    write_list(folder, len(hour), hour)

    def whole(jobs):
        files = folder / f"{len(hour)}.lst", "-o", folder / "x.h5"
        return lambda: quietly(tool("vt-frontend"), "-j", jobs, *files)

    def kernel():
        for sound in hour:
            Combined()(sound, 0.005)

    one, two, alone = race(whole(1), whole(2), kernel, rounds=3)
    what = f"`vt-frontend --type sam-pc`, an hour in {len(hour):,} files"
    yield Row(f"{what}, `-j 2`", two, "`-j 1`", one, at_least=1.7)
    yield Row(f"{what}, `-j 1`", one, "its kernel", alone, at_most=1.3)


def run():
    with scratch() as folder:
        yield from an_hour(folder, words())
        yield from an_hour(folder, np.split(speech(30), 10))  # as long as sentences

        short = [word[1600:4800] for word in words()]
        for count in (10_000, 100_000):
            write_list(folder, count, [short[index % len(short)] for index in range(count)])
        for command, pattern in FILTERS.items():
            output = KEPT.get(command.split()[0], "x.h5")
            (time, peak), (more_time, more_peak) = (
                measured(f"{command} -q {folder}/{pattern} -o {folder}/{output}".format(n, n))
                for n in (10_000, 100_000)
            )
            what = f"`{command}`, 100,000 recordings of 0.2 s"
            yield Row(what, more_time, "10,000", time, at_most=11)
            yield Row(
                "its peak memory", more_peak / 1e6, "10,000", peak / 1e6, at_most=1.3, unit="MB"
            )
