"""Front ends (feature extractors), which turn samples at 16 kHz into frames.

Each method has one file or folder, and one line in this table. In a folder, `design` follows the
paper, `kernel` is the compiled inner loop, and `runner` feeds the one to the other.
"""

from vtools.core.methods import MethodTable
from vtools.frontends.base import FrontEnd

FRONT_ENDS = MethodTable(
    "front end",
    __name__,
    FrontEnd,
    {
        "sam-mr": "seneff:MeanRate",
        "sam-sr": "seneff:Synchrony",
        "sam-pc": "seneff:Combined",
        "mfsc": "mfsc:Mfsc",
        "mfcc": "mfcc:Mfcc",
        "dft": "dft:Dft",
        "dft-fanty": "dft_fanty:DftFanty",
        "plp": "plp:Plp",
        "lyon": "lyon:Lyon",
        "carfac": "carfac:Carfac",
        "gammatone": "gammatone:Gammatone",
        "pncc": "pncc:Pncc",
        "dctc": "dctc:Dctc",
        "pitch": "pitch:Pitch",
        "formants": "formants:Formants",
        "mel": "mel:Mel",
        "wav2vec2": "pretrained:Wav2Vec2",
        "whisper": "pretrained:Whisper",
    },
)
