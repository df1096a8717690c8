"""Audio as phones, recorders and pipes leave it."""

import io
import struct
import sys
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile

import vtools
from tests.annotating import read, save
from tests.shell import made, tone, write_wav


def encode(path, codec, rate=48000, layout="mono", **options):
    """Silence, noise and silence, so that an MP3's rate varies; a tone begins at 0.7 s."""
    sound = np.zeros(rate, np.float32)
    sound[: rate // 4] = np.random.default_rng(0).normal(0, 0.05, rate // 4)
    sound[7 * rate // 10 :] = tone(1000, 0.3, rate, 0.5)
    with av.open(path, "w", options=options) as file:
        track = file.add_stream(codec, rate, layout=layout)
        if codec == "libmp3lame":
            track.codec_context.options = {"abr": "1"}
        planes = np.tile(sound, (1 + (layout == "stereo"), 1))
        frame = av.AudioFrame.from_ndarray(planes, "fltp", layout)
        frame.sample_rate, frame.pts = rate, 0
        file.mux([*track.encode(frame), *track.encode(None)])


def onset(archive):
    return (np.abs(archive.data[:, 0]) > 0.35).argmax() / archive.rate


@pytest.mark.parametrize(
    ("name", "codec", "layout"),
    [
        ("x.m4a", "aac", "mono"),
        ("x.mp4", "aac", "stereo"),
        ("x.webm", "libopus", "stereo"),
        ("x.mp3", "libmp3lame", "mono"),
    ],
)
def test_compressed_sound_keeps_its_time_line(name, codec, layout):
    encode(name, codec, layout=layout)
    Path(name).rename("nameless")
    assert onset(vtools.read("nameless")) == pytest.approx(0.7, abs=0.002)


@pytest.mark.parametrize(("name", "codec"), [("x.aac", "aac"), ("x.mp3", "libmp3lame")])
def test_times_in_a_file_of_uncertain_start_get_a_warning(name, codec):
    encode(name, codec)
    save({"x.lst": f"{name} a s 0.7 0.9\n"})
    assert "programs disagree" in read("x.lst")[1] and not read(name)[1]


def test_a_cut_m4a_is_reported_and_without_pyav_the_extra_is_named(monkeypatch):
    encode("x.m4a", "aac", movflags="faststart")
    save({"cut.m4a": Path("x.m4a").read_bytes()[:4000], "y.wav": None})
    with pytest.raises(vtools.VtoolsError, match="cut short"):
        vtools.read("cut.m4a")
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(vtools.VtoolsError, match=r"x\.m4a .*\[video\]"):
        vtools.read("x.m4a")
    tokens, said = read(".", "id")
    assert tokens == [("y",)] and "[video]" in said


@pytest.mark.parametrize(("rate", "layout"), [(44100, "stereo"), (16000, "mono"), (8000, "mono")])
def test_an_mp3_without_a_header_is_read_to_its_end_as_ffmpeg_reads_it(rate, layout):
    encode("x.mp3", "libmp3lame", rate, layout, write_xing="0")
    with av.open("x.mp3") as file:
        theirs = np.concatenate([frame.to_ndarray()[0] for frame in file.decode(audio=0)])
    np.testing.assert_allclose(vtools.read("x.mp3", channel=1).data[:, 0], theirs, atol=1e-4)


def test_mp3s_joined_by_cat_are_read_past_the_first_ones_header():
    encode("x.mp3", "libmp3lame")
    save({"two.mp3": Path("x.mp3").read_bytes() * 2})
    tokens, said = read("two.mp3", "end")
    assert 2 < tokens[0][0] < 2.2 and "goes on past" in said


@pytest.mark.parametrize(("riff", "data"), [(0, 0), (36, 0), (1036, 1000), (None, 0), (None, 1000)])
@pytest.mark.parametrize("subtype", ["PCM_16", "FLOAT"])
def test_a_wav_whose_sizes_were_never_written(riff, data, subtype):
    write_wav("whole.wav", np.column_stack([tone(440), tone(300)]), subtype=subtype)
    content = bytearray(Path("whole.wav").read_bytes())
    struct.pack_into("<I", content, content.index(b"data") + 4, data)
    struct.pack_into("<I", content, 4, len(content) - 8 if riff is None else riff)
    save({"x.wav": bytes(content)})
    np.testing.assert_array_equal(vtools.read("x.wav").data, vtools.read("whole.wav").data)
    assert "warning: a WAV's header was never finished" in read("x.wav")[1]


@pytest.mark.parametrize("tail", [b"LIST\x08\0\0\0INFOabcd", b"TAG" + b"x" * 125, bytes(400)])
def test_what_follows_a_finished_wavs_samples_is_not_sound(tail):
    save({"x.wav": None})
    save({"x.wav": Path("x.wav").read_bytes() + tail})
    assert read("x.wav", "end") == ([(1,)], "")


def test_flac_of_unknown_length_down_a_pipe():
    buffer = io.BytesIO()
    soundfile.write(buffer, tone(440, 20), 16000, format="FLAC")
    content = bytearray(buffer.getvalue())
    content[22:42] = bytes(20)  # the count of samples and their checksum
    found = made("vt-copy", stdin=bytes(content))
    np.testing.assert_allclose(found["data"][:, 0], tone(440, 20), atol=1e-4)


@pytest.mark.parametrize("raw", [None, "16000,s16be"])
def test_an_adc_files_header_is_not_sound(raw):
    samples = (tone(440) * 32768).astype(">i2")
    save({"x.adc": struct.pack(">hhhHii", 8, 1, 1, 250, len(samples), 0) + samples.tobytes()})
    found = vtools.read("x.adc", raw=raw)
    assert found.rate == 16000 and (found.data[:, 0] * 32768 == samples).all()
