"""A short check of an installed vtools on any system: python scripts/battery.py

It needs nothing but vtools with the extra `video`, and no shell. Without torch it checks that the
tools say so. It is no substitute for the tests: it looks for what differs between machines.
"""

import importlib.metadata
import importlib.util
import json
import logging
import os
import platform
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from pathlib import Path
from subprocess import PIPE

import av
import numpy as np
import soundfile

import vtools

HAS_TORCH = importlib.util.find_spec("torch") is not None
RELEASED = Path(__file__).resolve().parents[1] / "tests/released/0.1.0"
FRONT_ENDS = (
    "sam-mr,sam-sr,mfsc,mfcc,dft,dft-fanty,plp,lyon,carfac,gammatone,pncc,dctc,pitch,formants,mel"
)
WORD = "corpus/synth01/synth01_iy1.wav"


def start(command, stdin=PIPE, **options):
    words = [sys.executable, "-P", "-m", "vtools", *command.split()]
    return subprocess.Popen(words, stdin=stdin, stdout=PIPE, stderr=PIPE, **options)


def vt(pipeline, code=0):
    """Run commands joined by |, and return the last one's output, or its error if one is expected."""
    tools = []
    for command in pipeline.split("|"):
        tools.append(start(command, tools[-1].stdout if tools else PIPE))
    for upstream in tools[:-1]:
        upstream.stdout.close()
    output, errors = (text.decode() for text in tools[-1].communicate(timeout=900))
    errors += "".join(upstream.stderr.read().decode() for upstream in tools[:-1])
    assert [tool.wait() for tool in tools] == [0] * (len(tools) - 1) + [code], errors
    assert "internal error" not in errors and "Warning" not in errors, errors
    assert "every start is slow" not in errors, errors
    return errors if code else output


def check_the_main_pipeline():
    vt("synth corpus --speakers 12")
    vt(f"frontend --type sam-pc corpus/train.lst | train --arch {'bpp' if HAS_TORCH else 'lda'}")
    assert "iy" in vt("eval model.h5 corpus/test.lst | confusion")
    assert (
        json.loads(vt("addnoise --snr 40 corpus/test.lst | eval model.h5 --json"))["accuracy"] > 0.6
    )


def check_every_front_end():
    vt(f"frontend --type {FRONT_ENDS} {WORD} -o frames.h5")
    frames = vtools.read("frames.h5")
    assert {name.partition(".")[0] for name in frames.columns} == set(FRONT_ENDS.split(","))
    assert np.isfinite(frames.data).all() and np.mean(frames.data.std(axis=0) > 0) > 0.95


def check_every_architecture():
    vt("frontend --type mel --hop 0.01 --context corpus/test.lst -o mel.h5")
    for arch in ("lda", "gauss", "mlp", "bpp", "bpp2", "artic", "conv", "tdnn"):
        needs_torch = arch not in ("lda", "gauss")
        command = (
            f"train -j 1 --holdout 0 --arch {arch} mel.h5 -o m.h5" + " --epochs 1" * needs_torch
        )
        if needs_torch and not HAS_TORCH:
            assert "needs PyTorch" in vt(command, code=1)
            continue
        vt(command)
        assert vtools.load_model("m.h5").score("mel.h5")["tokens"] == 45


def check_released_models_give_their_labels():
    for arch in ("bpp", *["conv", "tdnn"] * HAS_TORCH):
        rows = (RELEASED / f"{arch}.tsv").read_text().splitlines()[1:]
        labelled = vtools.load_model(RELEASED / f"{arch}.h5").label(
            RELEASED / "sentence.wav", labels="vowels"
        )
        assert list(labelled.tokens["predicted"]) == [row.split("\t")[4] for row in rows]


def check_the_english_model():
    assert "model-labelled" in vt("info english")
    if HAS_TORCH:
        assert vt(f"predict english {WORD}").splitlines()[1].split("\t")[4] == "iy"


def check_formants_and_a_chart():
    table = vt("formants corpus/test.lst --labels iy")
    f2 = table.splitlines()[0].split(",").index("F2_50")
    assert all(1900 < float(row.split(",")[f2]) < 3600 for row in table.splitlines()[1:])
    vt("formants corpus/test.lst | plot --kind vowels --ipa -o chart.png")
    assert Path("chart.png").stat().st_size > 20_000


def check_an_m4a():
    samples, rate = soundfile.read(WORD, dtype="float32")
    with av.open("word.m4a", "w") as file:
        stream = file.add_stream("aac", rate=rate, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None], format="fltp", layout="mono")
        frame.sample_rate = rate
        file.mux(stream.encode(frame) + stream.encode())
    assert vt("predict model.h5 word.m4a").splitlines()[1].split("\t")[4] == "iy"


def check_two_cores_give_what_one_does():
    for jobs in (1, 2):
        vt(f"frontend -j {jobs} --type plp corpus/all.lst -o {jobs}.h5")
    assert np.array_equal(vtools.read("1.h5").data, vtools.read("2.h5").data)
    one, two = (json.loads(vt(f"xval -j {jobs} --arch lda --json 1.h5")) for jobs in (1, 2))
    assert one["confusion"] == two["confusion"]


def check_paths_encodings_and_replacing_a_file():
    Path("abs.lst").write_text(f'"{Path(WORD).resolve()}" iː Zoë\n', "utf-8")
    assert "iː,Zoë" in vt("copy abs.lst --to csv")
    vt("frontend --type plp abs.lst -o 1.h5 --resume")
    vt("segfeat 1.h5 -o 1.h5")
    assert vtools.read("1.h5").kind == "vectors" and not list(Path().glob("*.partial"))


def check_a_closed_pipe_and_ctrl_c_end_a_tool_quietly():
    stops = [lambda tool: tool.stdout.close()]
    if os.name == "posix":
        stops.append(lambda tool: os.killpg(tool.pid, signal.SIGINT))
    # A background job starts with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for stop in stops:
        tool = start("addnoise -j 2 --snr 0,5,10 corpus/all.lst", start_new_session=True)
        assert tool.stdout.read(100)
        stop(tool)
        errors = tool.stderr.read()
        assert tool.wait(60) != 0 and not errors, errors


def main():
    names = ["numpy", "scipy", "numba", "h5py", "matplotlib", "click", "av", *["torch"] * HAS_TORCH]
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in names)
    print(f"{platform.system()}, Python {platform.python_version()}, {versions}", flush=True)
    logging.getLogger("vtools").setLevel("ERROR")  # the checks score models on their training data
    checks = [function for name, function in globals().items() if name.startswith("check_")]
    failed, home = 0, os.getcwd()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        os.chdir(folder)
        for check in checks:
            began, outcome = time.monotonic(), "ok"
            try:
                check()
            except Exception:
                traceback.print_exc()
                failed, outcome = failed + 1, "FAILED"
            print(f"{outcome} {check.__name__} ({time.monotonic() - began:.0f} s)", flush=True)
        os.chdir(home)
    print(f"{len(checks) - failed} passed, {failed} failed")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
