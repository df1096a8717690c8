"""What the pretrained front ends tell users and the hub. tests/classifiers has their values."""

import logging

import numpy as np
import pytest

import vtools

library = pytest.importorskip("transformers")
SOUND = np.random.default_rng(0).normal(0, 0.1, 8000)


@pytest.fixture
def whisper(tmp_path):
    sizes = {"layers": 1, "attention_heads": 1, "ffn_dim": 4}
    halves = {f"{half}_{key}": n for half in ("encoder", "decoder") for key, n in sizes.items()}
    library.WhisperModel(library.WhisperConfig(d_model=4, **halves)).save_pretrained(tmp_path)
    library.WhisperFeatureExtractor().save_pretrained(tmp_path)
    return str(tmp_path)


def test_whisper_mentions_pad_only_where_it_would_help(whisper, caplog):
    caplog.set_level(logging.INFO, "vtools")
    vtools.frontend(SOUND, 16000, "whisper", model=whisper, pad=2)
    vtools.frontend(np.tile(SOUND, 20), 16000, "whisper", model=whisper)
    assert not caplog.messages
    vtools.frontend(SOUND, 16000, "whisper", model=whisper)
    assert "--set pad=" in caplog.text


def test_the_hub_is_never_asked_to_convert_weights(whisper, monkeypatch):
    from transformers import modeling_utils

    asked = []
    monkeypatch.setenv("DISABLE_SAFETENSORS_CONVERSION", "0")
    monkeypatch.setattr(modeling_utils, "is_offline_mode", lambda: False)
    monkeypatch.setattr(modeling_utils, "cached_file", lambda *_, **__: None)  # no safetensors
    monkeypatch.setattr(modeling_utils, "auto_conversion", lambda *_, **__: asked.append(True))
    config, extractor = (
        library.AutoConfig.from_pretrained(whisper),
        library.WhisperFeatureExtractor(),
    )
    monkeypatch.setattr(library.AutoConfig, "from_pretrained", lambda *_, **__: config)
    monkeypatch.setattr(library.AutoFeatureExtractor, "from_pretrained", lambda *_, **__: extractor)
    monkeypatch.setattr(
        library.AutoModel,
        "from_pretrained",
        lambda name, use_safetensors, **_: modeling_utils._get_resolved_checkpoint_files(
            name, None, None, use_safetensors, None, False
        ),
    )
    with pytest.raises(vtools.VtoolsError, match="safetensors"):
        vtools.frontend(SOUND, 16000, "whisper", model="someone/pickles")
    assert not asked
