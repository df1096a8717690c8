"""Any intervals come back from each format, and any damage gives a result or a clear error."""

import io
import struct
from contextlib import suppress
from pathlib import Path
from xml.sax.saxutils import escape

import openpyxl
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

import vtools
from tests import annotating
from tests.annotating import CLOCK, WITH_WORDS, WITHOUT_WORDS, lines, read, save
from tests.corpora.test_folders import zipped
from tests.corpora.test_measurements import PROGRAMS, table
from tests.corpora.test_sound_files import encode
from tests.formats.test_properties import EDITS
from tests.shell import tone
from vtools.formats.files import zips


def octal(label):
    return "".join(f"\\{byte:03o}" for byte in label.encode())


def relabelled(intervals, change):
    return [(start, end, change(label)) for start, end, label in intervals]


WRITERS = {
    "binary.TextGrid": annotating.binary_textgrid,
    "chronological.TextGrid": annotating.chronological,
    "x.eaf": lambda own: annotating.eaf({("phones", "A"): relabelled(own, escape)}),
    "x.json": lambda own: annotating.aligner_json({"phones": own}),
    "x.csv": lambda own: "Begin,End,Label,Type\n" + lines('{s},{e},"{x}",phones', own),
    "x.txt": lambda own: lines(CLOCK.replace("TIER", "phones"), own),
    "x.phones": annotating.xlabel,
    "x.mlf": lambda own: (
        '#!MLF!#\n"*/x.lab"\n' + lines("{s:.0f} {e:.0f} {x}", relabelled(own, octal), 1e7) + ".\n"
    ),
}
BOUNDS = st.lists(st.integers(1, 99), min_size=2, max_size=6, unique=True).map(sorted)
LABELS = st.lists(st.text("aZ9æ𝼆<&:,{", min_size=1, max_size=3), min_size=5, max_size=5)


@pytest.mark.parametrize("name", WRITERS)
def test_any_intervals_come_back(name):
    save({"x.wav": None})

    @settings(max_examples=20)
    @given(BOUNDS, LABELS)
    def check(bounds, labels):
        intervals = [
            (a / 100, b / 100, x) for a, b, x in zip(bounds, bounds[1:], labels, strict=False)
        ]
        save({"x" + Path(name).suffix: WRITERS[name](intervals)})
        assert read("x.wav")[0] == intervals

    check()


def survives_damage(name, sample, parse):
    @settings(max_examples=25)
    @given(EDITS, st.integers(0, 9999), st.booleans())
    def check(edits, length, cut):
        content = bytearray(sample)
        for place, removed, added in edits:
            at = place * 7 % len(sample)
            content[at : at + removed] = added
        Path(name).write_bytes(content[: length % len(sample)] if cut else content)
        with suppress(vtools.VtoolsError):
            parse()

    Path(name).write_bytes(sample)
    parse()
    check()


@pytest.mark.parametrize("program", WITH_WORDS | WITHOUT_WORDS)
def test_a_damaged_annotation_gives_a_result_or_a_clear_error(program):
    files = (WITH_WORDS | WITHOUT_WORDS)[program]
    save(files | {"x.wav": None})
    name = max(files, key=lambda name: len(files[name]))
    survives_damage(name, Path(name).read_bytes(), lambda: vtools.read("x.wav", context=True))


@pytest.mark.parametrize("kind", [*PROGRAMS, "xlsx", "m4a", "mp3", "adc", "unfinished"])
def test_a_damaged_table_or_sound_gives_a_result_or_a_clear_error(kind):
    buffer = io.BytesIO()
    if kind == "xlsx":
        book = openpyxl.Workbook()
        book.active.append(["vowel", "F1"])
        book.active.append(["a", 700])
        book.save(buffer)
    elif kind in ("m4a", "mp3"):
        encode(f"x.{kind}", "aac" if kind == "m4a" else "libmp3lame", 8000, write_xing="0")
        buffer.write(Path(f"x.{kind}").read_bytes())
    elif kind == "adc":
        buffer.write(struct.pack(">hhhHii", 8, 1, 1, 250, 20, 0) + bytes(40))
    elif kind == "unfinished":
        soundfile.write(buffer, tone(440, 0.002), 16000, format="WAV")
        buffer.getbuffer()[40:44] = bytes(4)
    else:
        buffer.write(table(kind).encode())
    survives_damage("in", buffer.getvalue(), lambda: vtools.read("in"))


def test_a_damaged_zip_is_unpacked_or_gives_a_clear_error():
    sample = zipped({"a/b.txt": "text " * 20, "in.zip": zipped({"c": "more"})})
    survives_damage("x.zip", sample, lambda: zips.unpack("x.zip", "out"))
