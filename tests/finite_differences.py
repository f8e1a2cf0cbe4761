"""A plain solver of the Fokker–Planck equation between walls, which shares nothing with the package."""

import numpy as np
from scipy import integrate, interpolate, linalg


def _rates(energies, step):
    rises = np.diff(energies) / 2
    return np.exp(-rises) / step**2, np.exp(rises) / step**2


def cdf_of_the_position(potential, walls, y0, time, cells=400):
    """From a point that is an edge of a cell, by the modes of two grids and Richardson's extrapolation."""

    def at_the_edges(count):
        edges = np.linspace(*walls, count + 1)
        places, step = (edges[1:] + edges[:-1]) / 2, edges[1] - edges[0]
        up, down = _rates(potential(places), step)
        diagonal, root = np.append(up, 0) + np.append(0, down), np.exp(-potential(places) / 2)
        rates, modes = linalg.eigh_tridiagonal(diagonal, -np.sqrt(up * down), select="v", select_range=(-1, 40 / time))
        start = (np.abs(places - y0) < step) / 2
        return np.append(0, np.cumsum(root * (modes @ (np.exp(-rates * time) * ((start / root) @ modes)))))

    values = (4 * at_the_edges(2 * cells)[::2] - at_the_edges(cells)) / 3
    return interpolate.CubicSpline(np.linspace(*walls, cells + 1), values)


def driven_moments(potential, walls, time, cells=60):
    """The variance at a time and the mean work until then, from equilibrium at time zero, on two grids."""

    def on_a_grid(count):
        y, step = np.linspace(*walls, count, retstep=True)

        def change(t, state):
            energies, p = potential(t, y), state[:-1]
            up, down = _rates(energies, step)
            gain = -np.diff(up * p[:-1] - down * p[1:], prepend=0, append=0)
            return np.append(gain, energies @ gain)

        first = np.exp(-potential(0, y)) / np.exp(-potential(0, y)).sum()
        *last, minus_heat = integrate.solve_ivp(change, (0, time), [*first, 0], rtol=1e-8, atol=1e-11).y[:, -1]
        return np.array(
            [y**2 @ last - (y @ last) ** 2, potential(time, y) @ last - potential(0, y) @ first - minus_heat]
        )

    return (4 * on_a_grid(2 * cells - 1) - on_a_grid(cells)) / 3
