"""One small annotated recording, as each program would save it."""

import json
import logging
import struct
from contextlib import contextmanager
from pathlib import Path

import vtools
from tests.shell import tone, write_wav

PHONES = [(0.1, 0.2, "b"), (0.2, 0.35, "iy"), (0.35, 0.5, "t")]
WORDS = [(0.1, 0.5, "beat")]


@contextmanager
def captured_log():
    """What is said meanwhile, with 'warning: ' where the tools would put it."""
    lines, logger, handler = [], logging.getLogger("vtools"), logging.Handler()
    handler.emit = lambda r: lines.append("warning: " * (r.levelno > logging.INFO) + r.getMessage())
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield lines
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def read(name, *columns, **options):
    """Rows of these token columns, and all that was said."""
    with captured_log() as said:
        tokens = vtools.read(name, **options).tokens
    cells = (tokens[column].tolist() for column in columns or ("start", "end", "label"))
    return list(zip(*cells, strict=True)), "\n".join(said)


def save(files):
    """None stands for a second of sound."""
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        if content is None:
            write_wav(name, tone(440, 1), subtype=None)
        else:
            Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())


def lines(form, intervals=PHONES, scale=1):
    times = ((start * scale, end * scale, label) for start, end, label in intervals)
    return "".join(form.format(s=s, e=e, d=e - s, x=label) + "\n" for s, e, label in times)


def textgrid(tiers, start=0, end=1):
    """The short form."""
    text = f'File type = "ooTextFile"\nObject class = "TextGrid"\n\n{start}\n{end}\n<exists>\n{len(tiers)}\n'
    for name, own in tiers.items():
        text += f'"IntervalTier"\n"{name}"\n{start}\n{end}\n{len(own)}\n' + lines(
            '{s}\n{e}\n"{x}"', own
        )
    return text


def binary_textgrid(intervals):
    def string(text):
        return b"\xff\xff" + struct.pack(">H", len(text)) + text.encode("utf-16-be")

    head = b"ooBinaryFile\x08TextGrid" + struct.pack(">dd?i", 0, 1, True, 1)
    tier = b"\x0cIntervalTier\0\x06phones" + struct.pack(">ddi", 0, 1, len(intervals))
    return head + tier + b"".join(struct.pack(">dd", s, e) + string(x) for s, e, x in intervals)


def chronological(intervals):
    head = '"Praat chronological TextGrid text file"\n0 1\n1\n"IntervalTier" "phones" 0 1\n'
    return head + lines('1 {s} {e}\n"{x}"', [*intervals, (intervals[-1][1], 1, "")])


def eaf(tiers, more="", header=""):
    """`tiers` by their names and participants."""
    slots, body = "", ""
    for number, ((name, who), intervals) in enumerate(tiers.items()):
        body += f'<TIER TIER_ID="{name}" PARTICIPANT="{who}">\n'
        for index, (start, end, label) in enumerate(intervals):
            key = f"{number}.{index}"
            for side, time in (("s", start), ("e", end)):
                slots += f'<TIME_SLOT TIME_SLOT_ID="{side}{key}" TIME_VALUE="{time * 1000:.0f}"/>\n'
            body += aligned(f"a{key}", f"s{key}", f"e{key}", label)
        body += "</TIER>\n"
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<ANNOTATION_DOCUMENT>\n'
        f'<HEADER>{header}</HEADER>\n<TIME_ORDER>\n{slots}<TIME_SLOT TIME_SLOT_ID="loose"/></TIME_ORDER>\n'
        f"{body}{more}</ANNOTATION_DOCUMENT>\n"
    )


def aligned(name, first, last, label):
    return (
        f'<ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="{name}" TIME_SLOT_REF1="{first}" TIME_SLOT_REF2="{last}">'
        f"<ANNOTATION_VALUE>{label}</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION>\n"
    )


def aligner_json(tiers):
    named = {name: {"type": "interval", "entries": own} for name, own in tiers.items()}
    return json.dumps({"start": 0, "end": 1, "tiers": named}, indent=1)


def xlabel(intervals, header="signal x\nseparator ;\nnfields 1\n#\n"):
    return header + f"  {intervals[0][0]:f} 122\n" + lines("  {e:f} 122 {x}; *", intervals)


def phones_and_words(form, scale=1):
    return lines(form.replace("TIER", "words"), WORDS, scale) + lines(
        form.replace("TIER", "phones"), PHONES, scale
    )


TICKS = "{s:.0f} {e:.0f} {x}"
HTK = "1000000 2000000 b -7.5 beat\n2000000 3500000 iy -9.1\n3500000 5000000 t -3\n"
CLOCK = "TIER@Ann\tAnn\t00:00:{s:06.3f}\t{s:.2f}\t00:00:{e:06.3f}\t{e:.2f}\t00:00:{d:06.3f}\t{d:.2f}\t{x}"
# The files beside x.wav.
WITH_WORDS = {
    "TextGrid": {"x.TextGrid": textgrid({"words": WORDS, "phones": PHONES})},
    "LaBB-CAT": {"x.TextGrid": textgrid({"word - Ann": WORDS, "segment - Ann": PHONES})},
    "SPPAS": {
        "x.TextGrid": textgrid({"Transcription": WORDS}),
        "x-palign.TextGrid": textgrid({"PhonAlign": PHONES, "TokensAlign": WORDS}),
    },
    "eaf": {"x.eaf": eaf({("words@A", "Ann"): WORDS, ("Ann_phones", "Ann"): PHONES})},
    "ELAN's export": {"x.txt": phones_and_words(CLOCK)},
    "ELAN's export in ms": {"x.txt": phones_and_words("TIER\t01\t{s:.0f}\t{e:.0f}\t{x}", 1000)},
    "ELAN's export by columns": {
        "x.txt": "Begin Time - ss.msec\tEnd Time - ss.msec\twords\tphones\n"
        + lines("{s}\t{e}\tbeat\t{x}")
    },
    "aligner's JSON": {"x.json": aligner_json({"words": WORDS, "phones": PHONES}), "x.lab": "beat"},
    "aligner's CSV": {
        "x.csv": "Begin,End,Label,Type,Speaker\n" + phones_and_words("{s},{e},{x},TIER,Ann")
    },
    "Praat's table": {
        "x.tsv": "tmin\ttier\ttext\ttmax\n" + phones_and_words("{s}\tTIER\t{x}\t{e}")
    },
    "Buckeye": {"x.phones": xlabel(PHONES), "x.words": xlabel(WORDS)},
    "TIMIT": {
        "x.PHN": lines(TICKS, PHONES, 16000),
        "x.WRD": lines(TICKS, WORDS, 16000),
        "x.TXT": "0 16000 Beat.",
    },
    "HTK": {"x.lab": HTK},
    "master label file": {"all.mlf": f'#!MLF!#\n"*/w.lab"\n0 900000 no\n.\n"*/x.rec"\n{HTK}.\n'},
    "CTM": {
        "a_words.ctm": lines("x 1 {s} {d:.2f} {x}", WORDS),
        "phones.ctm": lines("x 1 {s} {d:.2f} {x}"),
    },
}
WITHOUT_WORDS = {
    "binary": {"x.TextGrid": binary_textgrid(PHONES)},
    "chronological": {"x.TextGrid": chronological(PHONES)},
    "Festival": {"x.lab": xlabel(PHONES, "#\n")},
    "seconds": {"x.lab": lines("{s} {e} {x}")},
    "samples": {"x.lab": lines(TICKS, PHONES, 16000)},
    "HTS": {"x.lab": lines("  {s:.0f} {e:.0f} x^pau-{x}+k=x@1_2/A:0_0/J:3+3-1", PHONES, 1e7)},
    "HTS's states": {
        "x.lab": "".join(
            f"{s * 1e7:.0f} {s * 1e7 + 5e4:.0f} x^x-{x}+k=x[2]\n{s * 1e7 + 5e4:.0f} {e * 1e7:.0f} x^x-{x}+k=x[3]\n"
            for s, e, x in PHONES
        )
    },
}
