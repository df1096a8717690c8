"""Reads vtools' own archives, as an HDF5 file or as a stream of batches from a pipe."""

from vtools.corpora.readers.base import Archives, Probe
from vtools.formats.own import stream


def detect(probe: Probe) -> str | None:
    is_archive = not probe.is_unreadable_audio and stream.is_archive(probe.stream.peek(8))
    return "it begins as an HDF5 file or a vtools stream does" if is_archive else None


def read(probe: Probe) -> Archives:
    return Archives(stream.read_archives(probe.stream))
