"""The positions of a record at times that fall between its samples, by Brownian bridges.

A straight line between two samples has less noise than a path, and a test of many windows would see that. So the
missing noise is drawn, with the covariance that the record's own steps have at that place in the window. The positions
then have the law of true ones, but for the square of the step over the time of relaxation.
"""

from __future__ import annotations

import numpy as np

from symentropy.forces.mapped_potential import MappedPotential
from symentropy.inputs import Floats, Indices, Mask
from symentropy.numerics.matrices import square_root


def bridged(
    samples: tuple[Floats, Floats],
    wanted: Floats,
    before: Indices,
    is_between: Mask,
    mapped: MappedPotential | None,
    generator: np.random.Generator,
) -> Floats:
    """The positions at the wanted times, by window, time and coordinate; they are right only where `is_between`.

    `samples` are the record's times and positions, and `before` is the index of the last sample before each wanted
    time. In one dimension `mapped` gives the coordinate in which the noise is the same everywhere, and the walls.
    """
    times, positions = samples
    start, end, left, right = times[before], times[before + 1], positions[before], positions[before + 1]
    if mapped is not None:
        left, right = mapped.to_y(left), mapped.to_y(right)
    factors = _noise_factors(right - left, end - start)
    normals = generator.standard_normal(left.shape)
    kicks = normals * factors[:, 0] if left.shape[-1] == 1 else np.einsum("tij,ptj->pti", factors, normals)
    found = _between(wanted, (start, left), (end, right), kicks)
    # A time that shares its two samples with the one before it takes that one for its left end.
    waits = np.zeros_like(is_between)
    waits[:, 1:] = is_between[:, 1:] & is_between[:, :-1] & (before[:, 1:] == before[:, :-1])
    rows, columns = np.nonzero(waits)
    while rows.size:
        is_ready = ~waits[rows, columns - 1]
        now, last = (rows[is_ready], columns[is_ready]), (rows[is_ready], columns[is_ready] - 1)
        found[now] = _between(wanted[now], (wanted[last], found[last]), (end[now], right[now]), kicks[now])
        waits[now], rows, columns = False, rows[~is_ready], columns[~is_ready]
    if mapped is None:
        return found
    low, high = mapped.potential.bounds
    reflected = np.where(found < low, 2 * low - found, np.where(found > high, 2 * high - found, found))
    return mapped.coordinate_map.to_x(np.clip(reflected, low, high))


def _noise_factors(steps: Floats, durations: Floats) -> Floats:
    """For each time of the window, a square root of the covariance that the steps gain in a unit of time."""
    has_a_mean = len(steps) > 1
    velocities = has_a_mean * steps.sum(axis=0) / durations.sum(axis=0)[:, None]
    noises = (steps - velocities * durations[..., None]) / np.sqrt(durations)[..., None]
    covariances = np.einsum("pti,ptj->tij", noises, noises) / (len(steps) - has_a_mean)
    return np.asarray(np.sqrt(covariances)) if steps.shape[-1] == 1 else square_root(covariances)


def _between(wanted: Floats, first: tuple[Floats, Floats], last: tuple[Floats, Floats], kicks: Floats) -> Floats:
    (start, left), (end, right) = first, last
    shares = np.clip((wanted - start) / (end - start), 0, 1)
    deviations = np.sqrt(shares * (1 - shares) * (end - start))
    return np.asarray(left + shares[..., None] * (right - left) + deviations[..., None] * kicks)
