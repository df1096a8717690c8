"""The accuracies that docs/results.md promises, on the real corpora."""

from tests.shell import accuracy, reports, sh


def test_the_ear_model_is_accurate_and_beats_the_dft_in_noise(hillenbrand):
    sh(f"vt-addnoise --type white --snr 10 {hillenbrand}/all.lst -o white.h5")
    xval = f"{hillenbrand}/all.lst | vt-xval --arch bpp --folds {hillenbrand}/folds.txt --test white.h5"
    (clean, noisy), (_, dft) = (
        reports(f"vt-frontend --type {name} {xval}") for name in ("sam-pc", "dft")
    )
    assert clean["accuracy"] >= 0.92
    assert noisy["accuracy"] >= max(0.55, dft["accuracy"] + 0.15)


def test_trajectories_beat_one_frame_and_ranking_keeps_their_accuracy(hillenbrand):
    sh(f"vt-frontend --type dctc {hillenbrand}/all.lst -o f.h5")
    xval = f"vt-xval --folds {hillenbrand}/folds.txt"
    assert accuracy(f"{xval} f.h5") >= max(
        0.9, accuracy(f"vt-segfeat --type centre f.h5 | {xval}") + 0.05
    )
    assert accuracy(f"vt-rank --keep 58 f.h5 | {xval} --arch bpp") >= 0.91
