"""PNCC in float64, a frame at a time, in the symbols of Kim and Stern (2016) and at their 10 ms."""

import numpy as np
from scipy.signal import lfilter

from vtools.frontends.pncc.design import bands


def asymmetric(values, start):
    out = [start]
    for value in values:
        share = np.where(value >= out[-1], 0.999, 0.5)
        out.append(share * out[-1] + (1 - share) * value)
    return np.array(out[1:])


def compressed_powers(samples):
    x = np.pad(lfilter([1, -0.97], 1, samples.astype(float)), (205, 410))
    frames = [x[start : start + 410] * np.hamming(410) for start in range(0, len(samples), 160)]
    p = np.abs(np.fft.rfft(frames, 1024)) ** 2 @ bands(0.0256, 40) + 1e-10
    q = np.array([p[max(m - 2, 0) : m + 3].mean(axis=0) for m in range(len(p))])
    least = q[2:-2][:298].min(axis=0)
    q_le = asymmetric(q, 0.9 * least)
    q_0 = np.maximum(q - q_le, 0)
    q_f = asymmetric(q_0, 0.09 * least)
    q_p, q_tm = 0, []
    for row in q_0:
        q_tm.append(np.where(row >= 0.85 * q_p, row, 0.2 * q_p))
        q_p = np.maximum(0.85 * q_p, row)
    r = np.where(q >= 2 * q_le, np.maximum(q_tm, q_f), q_f)
    s = np.column_stack([(r / q)[:, max(k - 4, 0) : k + 5].mean(axis=1) for k in range(40)])
    t = p * np.maximum(s, 1e-12)
    mu, _ = lfilter([0.001], [1, -0.999], t.mean(axis=1), zi=[0.999 * t[:300].mean()])
    return (t / mu[:, None]) ** (1 / 15)
