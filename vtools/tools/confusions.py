"""vt-confusion: reads confusion matrices from predictions, reports or tables of labels."""

from __future__ import annotations

from vtools.core import limits
from vtools.core.messages import warn
from vtools.formats.files import text
from vtools.formats.files.source import open_input
from vtools.formats.own import stream
from vtools.formats.reports import scores
from vtools.scoring.confusion import Confusion
from vtools.scoring.report import report, test_sets


def read_confusions(name: str, encoding: str | None = None) -> list[Confusion]:
    with open_input(name) as source:
        if not stream.is_archive(source.peek(8)):
            content = text.decode(source.read_rest(limits.TEXT_BYTES), source.name, encoding)
            return scores.parse_confusions(content, source.name)
        if encoding:
            warn(f"--encoding does nothing to {source.name}, which is an archive")
        tests = test_sets(stream.read_predictions(source))
        return [scores.confusion_of(report(test), source.name) for test in tests]
