import pytest
from hypothesis import HealthCheck, settings

from tests.tools import SHARED, sh

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    """Ten synthetic speakers, with their mel vectors, and a Gaussian model of train.lst."""
    folder = tmp_path_factory.mktemp("corpus")
    sh(
        f"cd {folder}; vt-synth . --speakers 10;"
        "vt-frontend --type mfsc all.lst -o frames.h5; vt-segfeat frames.h5 -o vectors.h5;"
        "vt-frontend --type mfsc train.lst | vt-train --arch lda"
    )
    return folder


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "reference").is_dir():
        pytest.skip("needs the corpora and reference outputs in ../shared (or $VTOOLS_SHARED)")
    return SHARED


@pytest.fixture(scope="session")
def hillenbrand(shared):
    return shared / "data/hillenbrand"
