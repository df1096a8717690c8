"""The gammatone bank in float64, as scipy's second-order sections."""

import numpy as np
from scipy.signal import sosfilt

from vtools.frontends.gammatone import design


def second_order_sections(centres):
    pole, zeros = design.sections(centres)
    sections = np.zeros((len(centres), 4, 6))
    sections[:, :, 0], sections[:, :, 1], sections[:, :, 3] = 1, -zeros.T, 1
    sections[:, :, 4], sections[:, :, 5] = -2 * pole.real[:, None], np.abs(pole[:, None]) ** 2
    sections[:, 0, :3] *= design.gains(centres)[:, None]
    return sections


def channels(samples, centres):
    return np.column_stack(
        [sosfilt(sections, samples) for sections in second_order_sections(centres)]
    )
