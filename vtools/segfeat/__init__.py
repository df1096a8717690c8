"""Segmental features: ways to pool a token's frames into one vector of fixed length."""

from vtools.core.methods import MethodTable
from vtools.segfeat.base import Pooling

POOLINGS = MethodTable(
    "pooling",
    __name__,
    Pooling,
    {
        "thirds": "thirds:Thirds",
        "centre": "centre:Centre",
        "interp": "interp:Interp",
        "dcs": "dcs:Dcs",
        "letter": "letter:Letter",
        "patch": "patch:Patch",
    },
)
