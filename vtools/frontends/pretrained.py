"""Layers of pretrained wav2vec 2.0 (Baevski et al., 2020) and Whisper (Radford et al., 2022)."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

from vtools.core.errors import UsageError, VtoolsError, reason
from vtools.core.lazy import np
from vtools.core.messages import note
from vtools.core.sampling import RATE, excerpt, frame_count, to_samples
from vtools.core.settings import setting
from vtools.core.units import Frames, Samples, Seconds
from vtools.frontends.base import FrontEnd, numbered

_STRIDE = 320  # samples between the frames of both networks
_CHUNK, _MARGIN = 26 * RATE, 2 * RATE  # a long recording goes in pieces, with context on each side
_TRAINED_ON: Seconds = 30.0  # Whisper's input
_SHORT = 5 * RATE


@dataclass(frozen=True)
class _Pretrained(FrontEnd):
    model: str = setting("", "")
    layer: int = setting(0, "")

    top_frequency = 8000.0

    def __call__(self, samples: Samples, hop: Seconds) -> Frames:
        torch, step = _library("torch"), to_samples(hop)
        centres = np.arange(frame_count(len(samples), step)) * step
        parts = []
        for start in range(0, len(samples), _CHUNK):
            first = max(start - _MARGIN, 0)
            with torch.inference_mode(), _one_thread(torch):
                states, offset = self._states(samples[first : start + _CHUNK + _MARGIN])
            chunk_centres = centres[(centres >= start) & (centres < start + _CHUNK)]
            position = np.clip((chunk_centres - first - offset) / _STRIDE, 0, len(states) - 1)
            before, fraction = position.astype(int), (position % 1)[:, None].astype(np.float32)
            after = np.minimum(before + 1, len(states) - 1)
            parts.append(states[before] * (1 - fraction) + states[after] * fraction)
        return np.concatenate(parts)

    def _states(self, samples: Samples) -> tuple[Frames, float]:
        """The layer's frames, and the sample on which the first is centred."""
        raise NotImplementedError

    def _network(self, family: str) -> tuple[Any, Any]:
        extractor, network = _load(self.model, family)
        layers = network.config.num_hidden_layers
        if not -layers - 1 <= self.layer <= layers:
            raise UsageError(f"{self.model} has layers 0 to {layers}, not {self.layer}")
        return extractor, network

    def columns(self) -> list[str]:
        return numbered(self(np.zeros(_STRIDE, np.float32), 0.02).shape[1])


@dataclass(frozen=True)
class Wav2Vec2(_Pretrained):
    """A layer of wav2vec 2.0 (needs the extra 'pretrained')."""

    model: str = setting(
        "facebook/wav2vec2-base-960h", "a Hugging Face model name, or a local folder"
    )
    layer: int = setting(6, "0 is the transformer's input, and -1 its last layer")

    def _states(self, samples: Samples) -> tuple[Frames, float]:
        extractor, network = self._network("wav2vec2")
        padded = excerpt(samples, 0, max(len(samples), 2 * _STRIDE + 80))
        values = extractor(padded, sampling_rate=RATE, return_tensors="pt").input_values
        states = network(values, output_hidden_states=True).hidden_states[self.layer]
        return states[0].numpy(), 199.5  # the middle of a receptive field of 400 samples


@dataclass(frozen=True)
class Whisper(_Pretrained):
    """A layer of Whisper's encoder (needs the extra 'pretrained')."""

    model: str = setting("openai/whisper-base", "a Hugging Face model name, or a local folder")
    layer: int = setting(-1, "0 is the transformer's input, and -1 its last layer")
    pad: Seconds = setting(
        _TRAINED_ON,
        "pad the input with silence to this length, as in training; less is quicker",
        unit="s",
        at_least=0.1,
        at_most=_TRAINED_ON,
    )

    def _states(self, samples: Samples) -> tuple[Frames, float]:
        extractor, encoder = self._network("whisper")
        if self.pad == _TRAINED_ON and len(samples) < _SHORT and samples.any():
            note(
                "whisper pads each short recording to 30 s, as in its training; vt-frontend "
                "--set pad=2 is many times quicker, but gives other features"
            )
        gelu = _library("torch").nn.functional.gelu
        length = frame_count(max(len(samples), to_samples(self.pad)), _STRIDE) * _STRIDE
        mel = extractor(
            samples, sampling_rate=RATE, max_length=length, return_tensors="pt"
        ).input_features
        # The encoder's own forward pass insists on 30 s, and runs every layer.
        states = gelu(encoder.conv2(gelu(encoder.conv1(mel)))).transpose(1, 2)
        states = states + encoder.embed_positions.weight[: states.shape[1]]
        depth = self.layer % (len(encoder.layers) + 1)
        for layer in encoder.layers[: max(depth - 1, 0)]:
            output = layer(states, None)
            states = output[0] if isinstance(output, tuple) else output
        if depth:
            needed = frame_count(len(samples), _STRIDE) + 1
            states = _run_truncated(needed, encoder.layers[depth - 1], states)
        states = encoder.layer_norm(states) if depth == len(encoder.layers) else states
        return states[0].numpy(), 0.0

    def columns(self) -> list[str]:
        return numbered(self._network("whisper")[1].config.d_model)


def _run_truncated(frames: int, layer: Any, states: Any) -> Any:
    """Run a transformer layer for the first `frames` queries only. They still attend to padding."""
    normalised = layer.self_attn_layer_norm(states)
    attended = layer.self_attn(normalised[:, :frames], key_value_states=normalised)[0]
    states = states[:, :frames] + attended
    return states + layer.fc2(layer.activation_fn(layer.fc1(layer.final_layer_norm(states))))


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise VtoolsError(
            "wav2vec2 and whisper need the extra 'pretrained': in a checkout of vtools, run "
            "pip install '.[pretrained]'"
        ) from None


@contextmanager
def _one_thread(torch: Any) -> Iterator[None]:
    """Sums depend on the number of threads. The caller's own number is put back."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


@contextmanager
def _quiet_transformers() -> Iterator[Any]:
    """The library, silenced for this block alone."""
    with ExitStack() as restore:
        # Or a repository without safetensors makes the library ask the hub to open a pull request.
        name = "DISABLE_SAFETENSORS_CONVERSION"
        if (previous := os.environ.get(name)) is None:
            restore.callback(os.environ.pop, name)
        else:
            restore.callback(os.environ.update, {name: previous})
        os.environ[name] = "1"
        logging = (transformers := _library("transformers")).logging
        restore.callback(logging.set_verbosity, logging.get_verbosity())
        if logging.is_progress_bar_enabled():
            restore.callback(logging.enable_progress_bar)
        logging.set_verbosity_error()
        logging.disable_progress_bar()
        yield transformers


@cache
def _load(name: str, family: str) -> tuple[Any, Any]:
    """A model's recipe may name a stranger's repository, so neither its code nor a pickle is loaded."""
    with _quiet_transformers() as transformers:
        try:
            config = transformers.AutoConfig.from_pretrained(name, trust_remote_code=False)
            if (config.model_type == "whisper") != (family == "whisper"):
                raise ValueError(f"it is a model of the type {config.model_type}")
            extractor = transformers.AutoFeatureExtractor.from_pretrained(
                name, trust_remote_code=False
            )
            network = transformers.AutoModel.from_pretrained(
                name, trust_remote_code=False, use_safetensors=True
            )
        except Exception as error:  # the hub, the cache and the loader each have their own
            raise VtoolsError(f"cannot load {name} as {family}: {reason(error)}") from error
    return extractor, (network.encoder if family == "whisper" else network).float().eval()
