"""CARFAC in float64, a sample and a stage at a time, from the designed coefficients."""

import numpy as np

from vtools.frontends.carfac import design


def motion_and_activity(samples, health=1.0):
    """Each is samples x 65 channels, low to high."""
    stages, cell, controls = design.resonators(), design.hair_cell(), design.agc_stages()
    turn, count = stages.cosine + 1j * stages.sine, len(stages.cosine)
    state, earlier, coupler = np.zeros(count, complex), np.zeros(count), np.zeros(count)
    (receptor, transmitter), smoothed = cell.resting, 0.0
    levels, heard = np.zeros((5, count)), np.zeros((64, count))

    def aims():
        share = (1 - levels[0]) * health
        return np.array([share * stages.radius_range, np.polyval(stages.gain_parabola(), share)])

    ramped, step = aims(), 0.0
    motions, activities = [], []
    for time, x in enumerate(samples.astype(float), 1):
        undamping, gain = ramped = ramped + step
        velocity, earlier = state.imag - earlier, state.imag.copy()
        state *= turn * (stages.radius + undamping / (1 + (0.1 * velocity + 0.04) ** 2))
        wave = [x]
        for factor, added in zip(gain, stages.zero_mix * state.imag, strict=True):
            wave.append(factor * (wave[-1] + added))
        state += wave[:-1]
        motion = wave[1:] - coupler
        coupler += motion * 2 * np.pi * 20 / 16000

        opening = np.maximum(motion + 0.175, 0)
        current = receptor * opening**3 / (opening**3 + opening**2 + 0.1)
        receptor += cell.receptor.refill * (1 - receptor) - cell.receptor.drain * current
        flow = (1 - receptor) * transmitter
        transmitter += cell.transmitter.refill * (1 - transmitter) - cell.transmitter.drain * flow
        smoothed = smoothed + cell.smoothing * (cell.gain * (flow - cell.resting_flow) - smoothed)

        heard = np.vstack([heard[1:], smoothed])
        for stage in (3, 2, 1, 0):
            if time % (interval := 8 << stage) == 0:
                aim = heard[-interval:].mean(axis=0) / 15 + 2 * levels[stage + 1]
                moved = levels[stage] + controls[stage].step * (aim - levels[stage])
                levels[stage] = controls[stage].spread @ moved
        if time % 8 == 0:
            step = (aims() - ramped) / 8
        motions.append(motion)
        activities.append(smoothed)
    return np.array(motions)[:, ::-1], np.array(activities)[:, ::-1]
