"""The accuracies that docs/results.md promises, on one fold of the real corpus."""

from tests.shell import accuracy, sh


def test_the_ear_model_is_accurate_and_beats_the_dft_in_noise(hillenbrand):
    sh(f"vt-addnoise --type white --snr 10 {hillenbrand}/test.lst -o white.h5")
    for name in ("sam-pc", "dft"):
        sh(
            f"vt-frontend --type {name} {hillenbrand}/train.lst | vt-train --arch bpp --holdout 0 -o {name}.h5"
        )
    assert accuracy(f"vt-eval sam-pc.h5 {hillenbrand}/test.lst") >= 0.92
    assert accuracy("vt-eval sam-pc.h5 white.h5") >= max(
        0.55, accuracy("vt-eval dft.h5 white.h5") + 0.15
    )


def test_trajectories_beat_one_frame_and_ranking_keeps_their_accuracy(hillenbrand):
    sh(f"vt-frontend --type dctc {hillenbrand}/train.lst -o f.h5")

    def scored(stage, arch="mlp"):
        sh(f"{stage} f.h5 | vt-train --arch {arch} --holdout 0")
        return accuracy(f"vt-eval model.h5 {hillenbrand}/test.lst")

    assert scored("vt-segfeat") >= max(0.9, scored("vt-segfeat --type centre") + 0.05)
    assert scored("vt-rank --keep 58", "bpp") >= 0.91
