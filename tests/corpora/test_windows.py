"""Windows' rules for names and files, switched on whatever system runs the tests."""

from pathlib import Path

import numpy as np
import pytest

import vtools
from tests.corpora.test_folders import zipped
from tests.shell import tone, write_wav
from vtools.formats.files import names, zips
from vtools.formats.foreign import audio
from vtools.formats.foreign.folder_out import OutputFolder


@pytest.mark.parametrize(
    ("recording_id", "on_windows", "elsewhere"),
    [
        ("con", "_con", "con"),
        ("Aux/nul.1", "_Aux/_nul.1", "Aux/nul.1"),
        ("ann./a:?", "ann_/a__", "ann./a__"),
        ("ann\\x", "ann/x", "ann_x"),
        ("console", "console", "console"),
    ],
)
def test_exported_names_are_legal(monkeypatch, recording_id, on_windows, elsewhere):
    for is_windows, expected in ((True, on_windows), (False, elsewhere)):
        monkeypatch.setattr(names, "IS_WINDOWS", is_windows)
        assert Path(OutputFolder("out").stem(recording_id)).as_posix() == expected


def test_a_drive_letter_in_a_zip_file_stays_inside_the_folder(monkeypatch):
    monkeypatch.setattr(names, "IS_WINDOWS", True)
    Path("x.zip").write_bytes(zipped({"C:/a?.txt": b"text"}))
    zips.unpack("x.zip", "out")
    assert Path("out/C_/a_.txt").read_bytes() == b"text"


def test_audio_is_the_same_without_a_file_descriptor(monkeypatch):
    write_wav("x.wav", tone(440))
    expected = vtools.read("x.wav").data
    monkeypatch.setattr(audio, "IS_WINDOWS", True)
    np.testing.assert_array_equal(vtools.read("x.wav").data, expected)
