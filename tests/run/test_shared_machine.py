"""Cron, read-only installs, and other people's files."""

import json
import shutil
import struct
import sys
from pathlib import Path

import h5py
import pytest

from tests.shell import ROOT, fails, load, run, sh


def test_a_bare_environment_with_nowhere_to_keep_caches(corpus):
    shutil.copytree(ROOT / "vtools", "site/vtools", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [path for path in Path("site").rglob("") if path.is_dir()]:
        (folder / "__pycache__").touch()  # a file in its place stops even root from writing there
    vt = f"env -i HOME=/dev/null/home PYTHONPATH=site {sys.executable} -m vtools"
    Path("x.lst").write_text(f"{corpus}/synth01/synth01_iy1.wav ɪ s\n")
    done = sh(f"{vt} frontend -q x.lst -o f.h5; {vt} plot -q f.h5 -o f.png; {vt} info f.h5")
    assert done.stderr == "" and "ɪ" in done.stdout and not list(Path("site").rglob("*.bin"))
    slow = sh(f"{vt} frontend --type mfsc,mel x.lst -o f.h5").stderr
    assert len(slow.splitlines()) == 1 and "NUMBA_CACHE_DIR" in slow


def test_a_kernel_is_compiled_once_and_again_if_its_cache_is_damaged(corpus):
    def frames_and_whether_compiled():
        env = {"NUMBA_CACHE_DIR": "cache", "PYTHONPROFILEIMPORTTIME": "1"}
        done = sh(f"vt-frontend --type lyon {corpus}/synth01/synth01_iy1.wav -o f.h5", env=env)
        return load("f.h5")["data"].tobytes(), " numba\n" in done.stderr

    frames, compiled = frames_and_whether_compiled()
    assert compiled and frames_and_whether_compiled() == (frames, False)
    (kept,) = Path("cache").rglob("*.bin")
    kept.write_bytes(kept.read_bytes()[:-100])
    assert frames_and_whether_compiled() == (frames, True)


def test_two_jobs_read_a_model_while_a_third_replaces_it(corpus):
    shutil.copy(corpus / "model.h5", "m.h5")
    reader = f"for i in 1 2 3 4; do vt-eval -q --json m.h5 {corpus}/vectors.h5; done"
    writer = (
        f"for i in 1 2 3 4; do vt-train -q --arch lda {corpus}/vectors.h5 -o m.h5 >/dev/null; done"
    )
    with h5py.File("m.h5", "r"):  # whose lock must not matter
        done = sh(f"({reader}) >a & ({reader}) >b & {writer}; wait; cat a b")
    assert [json.loads(line)["tokens"] for line in done.stdout.splitlines()] == [150] * 8


def external_link(root):
    root["data"] = h5py.ExternalLink("secret.h5", "/data")


def external_storage(root):
    root.create_dataset("data", (1, 40), "f4", external=[("secret.raw", 0, 160)])


def virtual(root):
    layout = h5py.VirtualLayout((1, 40), "f4")
    layout[0] = h5py.VirtualSource("secret.h5", "data", (40,))
    root.create_virtual_dataset("data", layout)


def huge(root):
    root.create_dataset("data", (10**12, 40), "f4", chunks=(1, 40))


@pytest.mark.parametrize(
    ("damage", "phrase"),
    [
        (external_link, "follows none"),
        (external_storage, "follows none"),
        (virtual, "follows none"),
        (huge, "claims"),
        (id, "damaged"),
    ],
)
def test_a_strangers_archive_is_not_trusted(corpus, damage, phrase):
    shutil.copy(corpus / "frames.h5", "x.h5")
    with h5py.File("x.h5", "a") as root:
        del root["data"]
        damage(root)
    fails("vt-info x.h5", "x.h5", phrase)


@pytest.mark.parametrize("name", ["frames.h5", "model.h5"])
def test_a_file_from_a_newer_version_says_so(corpus, name):
    shutil.copy(corpus / name, "x.h5")
    with h5py.File("x.h5", "a") as root:
        root.attrs["version"] = 2
    fails("vt-info x.h5", "newer vtools")


def test_a_model_with_missing_weights_is_reported_by_name(corpus):
    shutil.copy(corpus / "model.h5", "x.h5")
    with h5py.File("x.h5", "a") as root:
        del root["weights/slopes"]
    fails(f"vt-eval x.h5 {corpus}/test.lst", "x.h5", "damaged")


def test_a_batch_that_claims_too_much_is_refused_at_once():
    done = run("vt-info", stdin=b"\x89VTOOLS\n" + struct.pack("<I4sQ", 1, b"BTCH", 1 << 60))
    assert done.returncode == 1 and "over the limit" in done.stderr
