"""Timing, and the rows of the table."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import psutil
import soundfile

from vtools.sound import synthesis

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("VTOOLS_SHARED", ROOT.parent / "shared"))
HILLENBRAND = SHARED / "data/hillenbrand"


@dataclass
class Row:
    what: str
    ours: float
    peer: str
    theirs: float
    at_least: float | None = None  # times as fast as the peer
    at_most: float | None = None  # times the peer's cost
    unit: str = "s"

    def __str__(self):
        if self.at_most is None:
            ratio, target = self.theirs / self.ours, f"at least {self.at_least}"
            met, shown = ratio >= (self.at_least or 0), f"{ratio:.2f} x as fast"
        else:
            ratio, target = self.ours / self.theirs, f"at most {self.at_most}"
            met, shown = ratio <= self.at_most, f"{ratio:.2f} x as much"
        target = f"{target}: {'met' if met else 'MISSED'}" if self.at_least or self.at_most else ""
        ours, theirs = (f"{value:.4g} {self.unit}" for value in (self.ours, self.theirs))
        return f"| {self.what} | {ours} | {self.peer} | {theirs} | {shown} | {target} |"


def race(*runners, rounds=7):
    """Each runner's best time. They take turns, so that a busy moment costs them all alike."""
    times = np.empty((rounds + 1, len(runners)))
    for row in times:
        for index, runner in enumerate(runners):
            start = time.perf_counter()
            runner()
            row[index] = time.perf_counter() - start
    return times[1:].min(axis=0)  # the first round compiles and warms up


def timed(runner):
    start = time.perf_counter()
    result = runner()
    return time.perf_counter() - start, result


def measured(command):
    """Seconds, and the most memory that the tool and its workers held at once (Linux only).

    A page that forked processes share is counted once.
    """
    name, *arguments = command.split()
    start, peak = time.perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with psutil.Popen([tool(name), *arguments], **quiet) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children()]
                peak = max(peak, sum(member.memory_full_info().pss for member in family))
            time.sleep(0.1)
    if process.returncode:
        raise RuntimeError(f"{command} ended with {process.returncode}")
    return time.perf_counter() - start, peak


@contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def vowel_like(tokens, columns, shares):
    """Overlapping classes, each of three clusters in a few dimensions, seen through many columns."""
    random, hidden = np.random.default_rng(0), 12
    labels = random.choice(len(shares), tokens, p=shares / shares.sum())
    centres = random.normal(size=(len(shares), 1, hidden)) + random.normal(
        size=(len(shares), 3, hidden)
    )
    points = 0.6 * centres[labels, random.integers(3, size=tokens)] + random.normal(
        size=(tokens, hidden)
    )
    vectors = points.astype(np.float32) @ random.standard_normal((hidden, columns), np.float32)
    vectors += 2 * random.standard_normal(vectors.shape, np.float32)
    return (vectors - vectors.mean(axis=0)) / vectors.std(axis=0), labels


def tool(name):
    """As installed, without the launcher in bin/."""
    return str(Path(sys.executable).parent / name)


def quietly(*command):
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL)


@cache
def words(count=60):
    """Real words at 16 kHz where the Hillenbrand corpus is at hand, or else synthetic ones."""
    if files := sorted(HILLENBRAND.glob("*/*.wav")):
        return [
            soundfile.read(f, dtype="float32")[0] for f in files[:: len(files) // count][:count]
        ]
    random, vowels = np.random.default_rng(0), list(synthesis.VOWELS)
    voice = synthesis.Voice.draw("woman", random)
    said = (
        synthesis.synthesise_vowel(vowels[i % len(vowels)], voice, random)[0] for i in range(count)
    )
    return [samples.astype(np.float32) for samples in said]


def speech(seconds):
    return np.resize(np.concatenate(words()), seconds * 16000)
