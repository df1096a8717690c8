"""Bad input gets one clear error, and nothing is lost."""

import os
import pty
import signal
import subprocess
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from tests.shell import ENVIRONMENT, fails, load, reports, run, sh, tone, write_wav


@pytest.mark.parametrize(
    ("line", "phrases"),
    [
        ("gone.wav a s", ["gone.wav", "no such file"]),
        ("junk.wav a s", ["junk.wav", "not audio"]),
        ("empty.wav a s", ["empty.wav is empty"]),
        ("nan.wav a s", ["nan.wav", "NaN", "0.250 s"]),
        ("cut.wav a s", ["cut.wav", "cut short"]),
        ("good.wav a s 0.1", ["a start needs an end"]),
        ("good.wav a s x 0.2", ["must be a number", "'x'"]),
        ("good.wav a s nan 0.2", ["must be a number"]),
        ("good.wav a s 0.3 0.2", ["not after its start"]),
        ("good.wav a s -1 0.2", ["negative"]),
        ("good.wav a s 0.1 0.9", ["ends at 0.9 s", "lasts 0.50 s"]),
        ("good.wav a s 100 310", ["--time-unit ms"]),
    ],
)
def test_a_bad_line_is_named_and_the_older_output_stays(line, phrases):
    write_wav("good.wav", tone(440))
    write_wav("nan.wav", np.where(np.arange(8000) == 4000, np.nan, 0.1))
    Path("junk.wav").write_bytes(b"not a sound" * 99)
    Path("empty.wav").touch()
    Path("cut.wav").write_bytes(Path("good.wav").read_bytes()[:9000])
    Path("a.lst").write_text(f"# tokens\ngood.wav a s\n{line}\n")
    Path("out.h5").write_text("older")
    before = sorted(os.listdir())
    done = fails("vt-frontend --type mfsc a.lst -o out.h5", "vt-frontend: a.lst:3: ", *phrases)
    assert len(done.stderr.splitlines()) == 1
    assert Path("out.h5").read_text() == "older" and sorted(os.listdir()) == before


def test_skip_bad_names_each_one_and_every_later_report_counts_them(corpus):
    listed = corpus / "holed.lst"
    listed.write_text(f"gone1.wav iy x\n{(corpus / 'test.lst').read_text()}gone2.wav iy x\n")
    warnings = sh(f"vt-frontend -q --skip-bad --type mfsc {listed} -o f.h5").stderr
    assert "holed.lst:1:" in warnings and "gone2.wav" in warnings
    (report,) = reports(f"vt-segfeat f.h5 | vt-eval {corpus}/model.h5")
    assert (report["skipped"], report["tokens"], load("f.h5")["@skipped"]) == (2, 30, 2)
    assert "skipped 2" in sh(f"vt-eval {corpus}/model.h5 f.h5").stdout
    assert "skipped 2" in sh("vt-train --arch lda f.h5").stdout
    fails("echo gone.wav a | vt-frontend --skip-bad -o x.h5", "no tokens", "1 bad recording")


@pytest.mark.parametrize("keep", [3, 12, 20, 5000, -12, -1])
@pytest.mark.parametrize("form", ["| cat >", "-o"])
def test_a_cut_stream_is_always_noticed(corpus, keep, form):
    sh(f"vt-segfeat {corpus}/frames.h5 {form} whole")
    done = run("vt-train --arch lda", stdin=Path("whole").read_bytes()[:keep])
    assert done.returncode == 1 and "cut short" in done.stderr
    assert not Path("model.h5").exists()


def test_a_failed_upstream_tool_fails_the_next_without_pipefail():
    fails("vt-frontend gone.lst | vt-train", "standard input is empty")
    fails("vt-eval gone.h5 gone.lst | vt-confusion", "standard input is empty")


def started(command):
    """A tool with minutes of work before it, whose first bytes have arrived."""
    write_wav("long.wav", tone(440, 60), subtype="PCM_16")
    for index in range(400):
        os.link("long.wav", f"{index}.wav")
    Path("a.lst").write_text("".join(f"{index}.wav a s\n" for index in range(400)))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    # A shell starts its background jobs, perhaps these tests, with Ctrl-C ignored.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    tool = subprocess.Popen(
        command.split(), env=ENVIRONMENT, start_new_session=True, preexec_fn=heed, **pipes
    )
    return tool, tool.stdout.read(100)


def test_a_killed_tool_ends_its_stream_and_its_workers():
    tool, head = started("vt-frontend -j 2 a.lst")
    tool.kill()
    rest, _ = tool.communicate(timeout=30)  # would hang while a worker held either pipe
    assert "cut short" in run("vt-segfeat -o x.h5", stdin=head + rest).stderr


def test_ctrl_c_ends_a_tool_quietly():
    tool, _ = started("vt-frontend -j 2 a.lst")
    os.killpg(tool.pid, signal.SIGINT)
    assert tool.communicate(timeout=30)[1] == b"" and tool.returncode == -signal.SIGINT


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_no_file(number):
    started("vt-frontend a.lst")[0].kill()
    os.mkdir("out")
    tool = subprocess.Popen(["vt-frontend", "a.lst", "-o", "out/x.h5"], env=ENVIRONMENT)
    time.sleep(1.5)
    tool.send_signal(number)
    assert tool.wait() == -number and not os.listdir("out")


def test_a_closed_pipe_ends_a_tool_quietly(corpus):
    assert run(f"vt-addnoise --snr 0 {corpus}/all.lst | head -c 10").stderr == ""


@pytest.mark.parametrize(
    "script",
    ["vt-addnoise --snr 0 {}/all.lst -o old.h5", "vt-train --arch gauss {}/vectors.h5 -o old.h5"],
)
def test_a_full_disk_leaves_the_older_output_whole(corpus, script):
    Path("old.h5").write_text("older")
    done = fails(f"ulimit -f 50; {script.format(corpus)}", "cannot write old.h5")
    assert len(done.stderr.splitlines()) == 1
    assert os.listdir() == ["old.h5"] and Path("old.h5").read_text() == "older"


@pytest.mark.parametrize("script", ["vt-segfeat {}/frames.h5", "vt-info {}/frames.h5"])
def test_a_full_standard_output_is_one_error(corpus, script):
    done = fails(f"{script.format(corpus)} > /dev/full", "no space left")
    assert len(done.stderr.splitlines()) == 1


def test_a_failure_leaves_a_redirected_file_empty(corpus):
    (corpus / "late.lst").write_text((corpus / "all.lst").read_text() + "gone.wav a s\n")
    fails(f"vt-addnoise --snr 0,5 {corpus}/late.lst > x.h5", "late.lst:151")
    assert Path("x.h5").stat().st_size == 0


@pytest.mark.parametrize(
    ("script", "phrase"),
    [
        ("vt-train {0}/model.h5", "is a model, where"),
        ("vt-eval {0}/model.h5 {0}/model.h5", "is a model, where"),
        ("vt-eval {0}/frames.h5 {0}/test.lst", "holds frames, where a model belongs"),
        ("vt-eval {0}/test.lst {0}/model.h5", "is not a model"),
        ("vt-frontend {0}/frames.h5 -o x.h5", "holds frames"),
        ("vt-segfeat {0}/vectors.h5 -o x.h5", "holds vectors"),
        ("vt-confusion {0}/vectors.h5", "not predictions"),
        ("vt-train {0}/vectors.h5 --labels iy", "only one class"),
        ("vt-xval {0}/vectors.h5 --arch lda --speakers synth01", "only one speaker"),
        ("vt-xval {0}/vectors.h5 --arch lda --folds 11", "only 10 speakers"),
        ("vt-train {0}/vectors.h5 -o no/such/folder.h5", "cannot write no/such"),
    ],
)
def test_the_wrong_input_is_explained(corpus, script, phrase):
    fails(script.format(corpus), phrase)
    assert not os.listdir()


def test_one_speaker_can_train_but_gets_no_accuracy(corpus):
    done = sh(f"vt-train {corpus}/vectors.h5 --speakers synth01 --epochs 3")
    assert "only one speaker" in done.stderr and "accuracy" not in done.stdout


def test_a_filter_refuses_to_write_to_a_terminal(corpus):
    _, terminal = pty.openpty()
    command = ["vt-frontend", corpus / "test.lst"]
    done = subprocess.run(command, stdout=terminal, stderr=subprocess.PIPE, env=ENVIRONMENT)
    assert done.returncode == 2 and b"-o FILE" in done.stderr
