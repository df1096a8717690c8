"""Reports as text and JSON, and the confusion matrices that can be read back from them."""

from __future__ import annotations

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from vtools.core.errors import VtoolsError, count
from vtools.core.units import Table
from vtools.formats.files import table
from vtools.formats.files.text import numbered_lines
from vtools.scoring.confusion import Confusion
from vtools.scoring.report import Report, title

SIGNIFICANCE = (
    "* significant at 5% by both Holm's corrected p and a Bonferroni interval over speakers"
)
_CLASS_HEADER = ["class", "tokens", "correct", "accuracy", "confusions"]
_LABEL = r'("(?:[^"\\\x00-\x1f]|\\["\\bfnrt]|\\u[0-9a-f]{4})*"|[^\s":]+)'
_CLASS_ROW = re.compile(rf"{_LABEL} +(\d{{1,12}}) +(\d{{1,12}}) +\S+((?: +{_LABEL}:\d{{1,12}})*) *")
_TAKEN_FOR = re.compile(rf"{_LABEL}:(\d+)")
_HEADLINE = re.compile(r"accuracy .* of ([\d,]{1,16}) tokens?\b.*?(?:\[(.*)\])?$")
_PAIR_COLUMNS = {
    "true": (
        *("true", "truth", "truelabel", "reference", "ref", "actual", "target", "ytrue", "gold"),
        *("stimulus", "intended", "label", "vowel"),
    ),
    "predicted": (
        *("predicted", "prediction", "predictedlabel", "pred", "hypothesis", "hyp", "ypred"),
        *("response", "heard"),
    ),
}


def percent(fraction: float) -> str:
    return f"{100 * fraction:.1f}%"


def word(label: str) -> str:
    """A label as one unmistakable word."""
    plain = label.isprintable() and re.fullmatch(r'[^\s":]+', label)
    return label if plain else json.dumps(label, ensure_ascii=not label.isprintable())


def aligned(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> list[str]:
    """Columns for a terminal: flush right, except those in `left`."""

    def width(cell: str) -> int:
        wide = sum(unicodedata.east_asian_width(c) in "WF" for c in cell)
        return len(cell) + wide - sum(map(bool, map(unicodedata.combining, cell)))

    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            cell + gap if index in left else gap + cell
            for index, cell in enumerate(row)
            for gap in [" " * (widths[index] - width(cell))]
        ).rstrip()
        for row in rows
    ]


def json_line(value: object) -> str:
    return json.dumps(value, allow_nan=False)


def headline(report: Report) -> str:
    low, high = report["interval"]
    speakers = count(report["speakers"], "speaker") if report["speakers"] else "unknown speakers"
    return (
        f"accuracy {percent(report['accuracy'])} (95% interval {percent(low)} to {percent(high)}) "
        f"of {count(report['tokens'], 'token')} by {speakers}{caveat(report)} [{title(report)}]"
    )


def caveat(report: Report) -> str:
    """What an interval that is not over speakers holds for."""
    return {
        "tokens": "; the interval is over tokens, and holds for that speaker alone",
        "recordings": "; the interval is over recordings, and too narrow if they share speakers",
    }.get(report.get("interval_over", ""), "")


def report_text(report: Report) -> str:
    figures = [f"balanced {percent(report['balanced_accuracy'])}"]
    figures += [f"top {k} {percent(share)}" for k, share in enumerate(report["top"], 1) if k > 1]
    figures += [f"mean SNR {report['snr']:.1f} dB"] if "snr" in report else []
    figures += [f"skipped {count(report['skipped'], 'bad recording')}"] if report["skipped"] else []
    lines = [headline(report), ", ".join(figures), "", *_class_rows(report, _CLASS_HEADER)]
    for name, feature in report.get("features", {}).items():
        lines += ["", f"{name} error {percent(feature['error'])}"]
        lines += _class_rows(feature, [name, *_CLASS_HEADER[1:]])
    for name, groups in report.get("by", {}).items():
        rows = [[f"by {name}", "tokens", "accuracy", "95% interval"]]
        for value, group in groups.items():
            bounds = " to ".join(map(percent, group["interval"]))
            rows.append([word(value), str(group["tokens"]), percent(group["accuracy"]), bounds])
        lines += ["", *aligned(rows)]
        if any(group["interval_over"] == "tokens" for group in groups.values()):
            lines.append("a row of one speaker has an interval over tokens, for that speaker alone")
    if finding := report.get("finding"):
        lines += ["", *_finding_lines(finding)]
    return "\n".join(lines)


def _finding_lines(finding: Report) -> list[str]:
    rows = [["finding", "F-score", "precision", "recall"]]
    for key, name in (("found", "found"), ("named", "found and rightly named")):
        rows.append(
            [name, *(percent(finding[k]) for k in (key, f"{key}_precision", f"{key}_recall"))]
        )
    lines = [
        *aligned(rows),
        f"{finding['guesses']:,} guessed, and {finding['annotated']:,} annotated",
    ]
    for edge in ("start", "end"):
        if errors := finding[f"{edge}_error"]:
            lines.append(
                f"{edge}s are off by a median of {1000 * errors['median']:.0f} ms, and by "
                f"{1000 * errors['bias']:+.0f} ms on average; "
                f"{percent(errors['within_20_ms'])} are within 20 ms"
            )
    return lines


def _class_rows(report: Report, header: list[str]) -> list[str]:
    rows, names = [header], list(map(word, report["classes"]))
    for index, counts in enumerate(report["confusion"]):
        others = sorted((-n, other) for other, n in enumerate(counts) if n and other != index)
        total, right = sum(counts), counts[index]
        taken_for = " ".join(f"{names[other]}:{-n}" for n, other in others)
        rows.append(
            [names[index], str(total), str(right), percent(right / total) if total else "-"]
        )
        rows[-1].append(taken_for)
    return aligned(rows, left=(0, 4))


def parse_json_reports(text: str, name: str) -> list[Report]:
    """One object a line, as a cron job appends them; objects over several lines work too."""
    decoder, reports, position = json.JSONDecoder(), [], 0
    while start := re.compile(r"\S").search(text, position):
        line = text.count("\n", 0, start.start()) + 1
        try:
            value, position = decoder.raw_decode(text, start.start())
        except (ValueError, RecursionError) as error:
            why = getattr(error, "msg", "too large")
            raise VtoolsError(f"{name}:{getattr(error, 'lineno', line)}: not JSON: {why}") from None
        for report in value if isinstance(value, list) else [value]:
            if not isinstance(report, dict):
                raise VtoolsError(f"{name}:{line}: not a report of vt-eval or vt-xval")
            reports.append(report)
    return reports


def confusion_of(report: Report, name: str) -> Confusion:
    try:
        classes, counts = list(map(str, report["classes"])), np.array(report["confusion"])
        if counts.shape != (len(classes),) * 2 or counts.dtype.kind != "i" or counts.min() < 0:
            raise ValueError
    except (KeyError, TypeError, ValueError):
        raise VtoolsError(f"{name}: the JSON needs 'classes', and 'confusion' to match") from None
    return Confusion(classes, counts, title(report))


def parse_confusions(text: str, name: str) -> list[Confusion]:
    """From reports in JSON or text, or from any table of true and predicted labels."""
    if re.match(r'\s*(\[\s*)?\{\s*["}]', text):
        found = [confusion_of(report, name) for report in parse_json_reports(text, name)]
    elif any(_HEADLINE.match(line) for _, line in numbered_lines(text[:10_000], name)):
        found = list(_parse_text_reports(text, name))
    else:
        found = [_parse_pairs(text, name)]
    if not found or not all(confusion.counts.sum() for confusion in found):
        raise VtoolsError(f"{name} holds no predictions")
    return found


def _parse_text_reports(text: str, name: str) -> Iterator[Confusion]:
    lines = list(numbered_lines(text, name))
    heads = [
        (at, head) for at, (_, line) in enumerate(lines) if (head := _HEADLINE.match(line.rstrip()))
    ]
    for at, head in heads:
        below = (line for _, line in lines[at + 1 :])
        next((line for line in below if line.split() == _CLASS_HEADER), None)
        counts: dict[tuple[str, str], int] = {}
        while match := _CLASS_ROW.fullmatch(next(below, "")):
            true, _, right, others = match.groups()[:4]
            counts[_label(true), _label(true)] = int(right)
            counts |= {(_label(true), _label(x)): int(n) for x, n in _TAKEN_FOR.findall(others)}
        if sum(counts.values()) != int(head[1].replace(",", "") or 0):
            raise VtoolsError(f"{name}:{lines[at][0]}: the report is cut short, or was edited")
        yield Confusion.counted(counts, [true for true, _ in counts], head[2] or "")


def _label(written: str) -> str:
    return str(json.loads(written)) if written.startswith('"') else written


def _parse_pairs(text: str, name: str) -> Confusion:
    rows = table.columns(text, name, "a true and a predicted label", _PAIR_COLUMNS)
    return Confusion.counted(Counter((true, predicted) for _, (true, predicted) in rows))


def difference_rows(comparison: Report) -> list[list[str]]:
    def points(bounds: Sequence[float]) -> str:
        return " to ".join(f"{100 * bound:+.1f}" for bound in bounds)

    rows = [["first", "second", "difference", "95% interval", "McNemar p", "corrected p", ""]]
    for each in comparison["differences"]:
        figures = [points([each["difference"]]), points(each["interval"])]
        figures += [f"{each[key]:.2g}" for key in ("p", "p_adjusted")]
        rows.append([each["first"], each["second"], *figures, "*" * each["significant"]])
    return rows


def comparison_text(comparison: Report) -> str:
    systems = [["system", "accuracy", "95% interval"]]
    for system in comparison["systems"]:
        name = system["name"] + (f" ({system['skipped']} skipped)" if system["skipped"] else "")
        systems.append(
            [name, percent(system["accuracy"]), " to ".join(map(percent, system["interval"]))]
        )
    size = f"{count(comparison['tokens'], 'token')} by {count(comparison['speakers'], 'speaker')}"
    differences = aligned(difference_rows(comparison), left=(0, 1))
    return "\n".join(
        [
            f"{size}{caveat(comparison)} [{title(comparison)}]",
            *aligned(systems),
            "",
            *differences,
            SIGNIFICANCE,
        ]
    )


def ranking_rows(ranking: Table, keep: int | None) -> list[list[str]]:
    names, picks = ranking["columns"], ranking.get("pair_columns")
    rows = [
        ["rank", "feature", *(["accuracy"] if picks is None else ["votes", "pairs", "first in"])]
    ]
    for rank, (column, score) in enumerate(
        zip(ranking["order"][:keep], ranking["score"], strict=False), 1
    ):
        rows.append([str(rank), names[column], percent(score)])
        if picks is not None:
            rows[-1] += [str((picks == column).sum()), str((picks[:, 0] == column).sum())]
    return rows
