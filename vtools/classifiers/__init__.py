"""The table of classifiers. Each takes features and labels, and returns its weights as arrays."""

from vtools.classifiers.base import Classifier
from vtools.core.methods import MethodTable

CLASSIFIERS = MethodTable(
    "classifier",
    __name__,
    Classifier,
    {
        "mlp": "mlp:Mlp",
        "bpp": "bpp:Bpp",
        "bpp2": "bpp:Bpp2",
        "gauss": "gaussian:Gauss",
        "lda": "gaussian:Lda",
        "artic": "artic:Artic",
        "conv": "conv:Conv",
        "tdnn": "tdnn:Tdnn",
    },
)
