"""Sound files, through libsndfile, as one channel of float32."""

from __future__ import annotations

import io
import os
import re
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import soundfile

from vtools.core import limits
from vtools.core.errors import BadRecording, UsageError, reason
from vtools.core.messages import warn
from vtools.core.units import Samples

EXTENSIONS = (
    *("wav", "wave", "flac", "sph", "nist", "aif", "aiff", "aifc", "au", "snd", "ogg", "oga"),
    *("opus", "mp3", "caf", "w64", "rf64", "voc", "sf", "wv1", "wv2"),
)
RAW_EXTENSIONS = ("raw", "pcm")
_MAGICS = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"fLaC", b"OggS", b"NIST_1A", b".snd")
_BLOCK = 1 << 18
# libsndfile shortens a cut file without complaint, and says so only in its log.
_SHORTFALL = re.compile(
    r"^\s*(?:data|SSND|Data Size|riff|Riff size)\s*: (\d+) \(should be (\d+)\)", re.M
)
_UNKNOWN_LENGTH = 0x7F000000  # programs that write to a pipe claim this much or more
_RAW_FORMATS = {
    "u8": "PCM_U8",
    "s8": "PCM_S8",
    "s16": "PCM_16",
    "s24": "PCM_24",
    "s32": "PCM_32",
    "f32": "FLOAT",
    "f64": "DOUBLE",
    "ulaw": "ULAW",
    "alaw": "ALAW",
}


@dataclass(frozen=True)
class Sound:
    samples: Samples
    rate: int


def has_audio_magic(head: bytes) -> bool:
    return head.startswith(_MAGICS) and (head.startswith(b"NIST_1A\n") or b"\0" in head)


def rate_of(source: str | bytes) -> int | None:
    """Of a file or its bytes, or None if it is not audio that libsndfile knows."""
    try:
        # By descriptor, since soundfile would judge a file named .raw by its name.
        handle = os.open(source, os.O_RDONLY) if isinstance(source, str) else io.BytesIO(source)
        return int(soundfile.info(handle).samplerate)
    except (OSError, RuntimeError):
        return None


def raw_parameters(spec: str) -> dict[str, Any]:
    """What soundfile needs to open headerless audio, from RATE[,FORMAT[,CHANNELS]]."""
    match = re.fullmatch(r"(\d{1,9})(?:,(\w+?)(le|be)?(?:,([1-9]\d{0,2}))?)?", spec.lower())
    if not match or (match[2] or "s16") not in _RAW_FORMATS:
        raise UsageError(
            f"--raw takes RATE[,FORMAT[,CHANNELS]], such as 16000,s16le,1, not '{spec}' "
            f"(formats: {', '.join(_RAW_FORMATS)}, with le or be)"
        )
    return {
        "format": "RAW",
        "samplerate": int(match[1]),
        "subtype": _RAW_FORMATS[match[2] or "s16"],
        "endian": "BIG" if match[3] == "be" else "LITTLE",
        "channels": int(match[4] or 1),
    }


def read_sound(
    source: str | bytes,
    name: str,
    channel: int | None = None,
    raw: str | None = None,
    mono_will_do: bool = False,
) -> Sound:
    """A file, or its bytes. `channel` counts from 1; without it the channels are mixed."""
    try:
        with (
            open(source, "rb", buffering=0)
            if isinstance(source, str)
            else io.BytesIO(source) as file
        ):
            return _decode(file, name, channel, raw, mono_will_do)
    except soundfile.LibsndfileError as error:
        why = error.error_string.removeprefix("Error : ").rstrip(".").lower()
        hint = " (for headerless audio, see --raw)" if "not recognised" in why else ""
        raise BadRecording(f"{name} is damaged, cut short or not audio: {why}{hint}") from error
    except OSError as error:
        raise BadRecording(f"{name}: {reason(error)}") from error


def _decode(
    file: IO[bytes], name: str, channel: int | None, raw: str | None, mono_will_do: bool
) -> Sound:
    head = file.read(1024)
    file.seek(0)
    if not head:
        raise BadRecording(f"{name} is empty")
    sphere = head.startswith(b"NIST_1A")
    if sphere and b"shorten" in head:
        raise BadRecording(f"{name} is compressed with Shorten: unpack it with sph2pipe -f wav")
    parameters = raw_parameters(raw) if raw and not has_audio_magic(head) else {}
    # libsndfile closes a descriptor that it cannot make sense of, so it gets its own.
    handle = file if isinstance(file, io.BytesIO) else os.dup(file.fileno())
    with soundfile.SoundFile(handle, **parameters) as sound:
        channel = None if mono_will_do and sound.channels == 1 else channel
        _check_header(sound, name, channel)
        counted = re.search(rb"sample_count -i (\d{1,18})", head) if sphere else None
        promised = max(sound.frames, int(counted[1])) if counted else sound.frames
        samples = _one_channel(sound, name, channel)
        if len(samples) < promised and sound.format != "MP3":  # whose length is an estimate
            raise BadRecording(f"{name} is cut short: {len(samples):,} of {promised:,} samples")
        rate = sound.samplerate
    if not len(samples):
        raise BadRecording(f"{name} holds no samples")
    if not np.isfinite([samples.min(), samples.max()]).all():
        time = np.argmin(np.isfinite(samples)) / rate
        raise BadRecording(f"{name} has a NaN or infinite sample at {time:.3f} s")
    return Sound(samples, rate)


def _check_header(sound: soundfile.SoundFile, name: str, channel: int | None) -> None:
    log = sound.extra_info
    for claimed, present in _SHORTFALL.findall(log):
        if int(present) + 1 < int(claimed) < _UNKNOWN_LENGTH:
            raise BadRecording(f"{name} is cut short: {int(present):,} of {int(claimed):,} bytes")
    if sound.format == "OGG" and (
        not 0 < sound.frames < 1 << 62 or "lacks an end-of-stream" in log
    ):
        raise BadRecording(f"{name} is cut short: its last page is missing")
    if not limits.LOWEST_RATE <= sound.samplerate <= limits.HIGHEST_RATE:
        raise BadRecording(
            f"{name} claims a rate of {sound.samplerate:,} Hz, outside the limits of "
            f"{limits.LOWEST_RATE:,} to {limits.HIGHEST_RATE:,}"
        )
    if sound.frames * max(1, 16_000 / sound.samplerate) > limits.RECORDING_SAMPLES:
        raise BadRecording(
            f"{name} claims {sound.frames:,} samples, over the limit of "
            f"{limits.RECORDING_SAMPLES:,} for one recording (split it, with sox for example)"
        )
    if channel and channel > sound.channels:
        raise BadRecording(f"{name} has no channel {channel}: it has {sound.channels}")


def _one_channel(sound: soundfile.SoundFile, name: str, channel: int | None) -> Samples:
    if sound.channels == 1:
        return np.asarray(sound.read(sound.frames, dtype="float32"))
    samples = np.empty(sound.frames, np.float32)
    weights = np.full(sound.channels, 1 / sound.channels, np.float32)
    filled, power_apart, power_mixed = 0, 0.0, 0.0
    while len(block := sound.read(min(_BLOCK, sound.frames - filled), dtype="float32")):
        with np.errstate(all="ignore"):
            mixed = block[:, channel - 1] if channel else block @ weights
            power_apart += float(np.vdot(block, block)) / sound.channels
            power_mixed += float(np.vdot(mixed, mixed))
        samples[filled : filled + len(block)] = mixed
        filled += len(block)
    # Unrelated channels keep 1/n of their power in the mix.
    if not channel and power_mixed < 0.2 * power_apart / sound.channels:
        warn(f"{name}: the channels cancel when mixed; choose one with --channel")
    return samples[:filled]


def wav_bytes(samples: Samples, rate: int, *, exact: bool = False) -> bytes:
    """A 16-bit WAV file. With `exact`, float32 if 16 bits would round or clip any sample."""
    whole = np.round(samples * 32768).clip(-32768, 32767)
    as_float = exact and not np.array_equal(whole / 32768, samples)
    buffer = io.BytesIO()
    values, subtype = (samples, "FLOAT") if as_float else (whole.astype(np.int16), "PCM_16")
    soundfile.write(buffer, values, rate, subtype, format="WAV")
    return buffer.getvalue()
