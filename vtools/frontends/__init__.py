"""Front ends: samples at 16 kHz in, frames out. One file a method, one line in this table."""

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
