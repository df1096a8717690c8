"""The names under which weights are stored in model files, where the code calls them otherwise.

Released models must keep opening, so a name on the right never changes.
"""

INVERSE_TEMPERATURE = "sharpness"

# mlp, bpp and artic
HIDDEN_WEIGHT, HIDDEN_BIAS = "inner", "inner_bias"
OUTPUT_WEIGHT, OUTPUT_BIAS = "outer", "outer_bias"

# lda
COEFFICIENTS = "slopes"

# tdnn
BIGRAM_COUNTS = "phone_pairs"

# The attributes of the torch modules of conv and tdnn, within keys such as net0.blocks.1.mix.weight
_MODULE_NAMES = {
    "branches": "towers",
    "test_warps": "views",
    "conv": "mix",
    "dense_stem": "plain",
    "input_layer": "entry",
    "phone_head": "to_phones",
    "segment_proj": "joined",
    "duration_proj": "timed",
    "class_head": "to_classes",
    "running_means": "means",
    "running_variances": "variances",
}


def stored_key(member: int, key: str) -> str:
    """The name in a model file of a key in the state_dict of one network of an ensemble."""
    return ".".join([f"net{member}", *(_MODULE_NAMES.get(part, part) for part in key.split("."))])
