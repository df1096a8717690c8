"""Scoring with conv by torch's own layers, with each view's inputs built anew for each token."""

import numpy as np
import torch

from vtools.classifiers.torch.convolution import Net
from vtools.classifiers.torch.descent import load_weights


@torch.no_grad()
def plain_probabilities(conv, weights, vectors):
    scores = []
    for number in range(conv.ensemble):
        net = Net(conv, weights, len(weights["net0.output.bias"])).eval()
        load_weights(net, weights, f"net{number}.")
        blocks = np.array_split(vectors, -(-len(vectors) // 128))
        for view in net.views:
            inputs = (net.warped(net.unwarped(x), view.expand(len(x), -1)) for x in blocks)
            scores.append(torch.cat(list(map(net, inputs))))
    return (torch.stack(scores).mean(0) * float(weights["sharpness"][0])).softmax(1).numpy()
