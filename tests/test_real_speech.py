"""The accuracies that docs/results.md promises, on the real corpora."""

from tests.tools import reports, sh


def test_the_ear_model_is_accurate_and_beats_the_dft_in_noise(hillenbrand):
    sh(f"vt-addnoise --type white --snr 10 {hillenbrand}/all.lst -o white.h5")
    xval = f"{hillenbrand}/all.lst | vt-xval --arch bpp --folds {hillenbrand}/folds.txt --test white.h5"
    (clean, noisy), (_, dft) = (
        reports(f"vt-frontend --type {name} {xval}") for name in ("sam-pc", "dft")
    )
    assert clean["accuracy"] >= 0.92
    assert noisy["accuracy"] >= max(0.55, dft["accuracy"] + 0.15)
