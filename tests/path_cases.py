"""Seeded linear systems, and the mgf of their quantities by a route that shares nothing with the package."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

import symentropy as se

#: Distances from the mean, in standard deviations.
REGIONS = {"within 3 of the mean": (0, 3), "3 to 30 from it": (3, 30), "30 to 3000 from it": (30, 3000)}


@dataclass
class System:
    """The force b₀ + b₁ sin ωt − (θ₀ + θ₁ sin ωt) y, from a normal start."""

    theta: np.ndarray
    swing: np.ndarray
    offset: np.ndarray
    drag: np.ndarray
    omega: float
    kappa: float
    mean: np.ndarray
    covariance: np.ndarray

    @property
    def has_potential(self):
        return all((matrix == matrix.T).all() for matrix in (self.theta, self.swing))

    @property
    def is_driven(self):
        return bool(self.swing.any() or self.drag.any())

    def at(self, t):
        wave = np.sin(self.omega * t)
        return self.theta + wave * self.swing, self.offset + wave * self.drag

    def model(self):
        axes = range(len(self.mean))

        def entry(constant, varying):
            return f"({constant} + {varying} sin({self.omega} t))"

        def row(i, share):
            pulls = " + ".join(f"{entry(self.theta[i, j], self.swing[i, j])} y{j + 1}" for j in axes)
            return f"({entry(self.offset[i], self.drag[i])} - {share} ({pulls}))"

        if self.has_potential:
            return se.Diffusion(potential=" ".join(f"- y{i + 1} {row(i, 0.5)}" for i in axes), kappa=self.kappa)
        return se.Diffusion([row(i, 1) for i in axes], kappa=self.kappa)

    def law(self, quantity, t1, t2):
        options = {"kind": "path"} if quantity == "entropy" else {}
        return getattr(self.model(), quantity)(self.mean, t1, t2, cov0=self.covariance, **options)

    def moments(self, t):
        def rates(t, mean, covariance):
            theta, offset = self.at(t)
            return offset - theta @ mean, 2 * np.eye(len(mean)) - theta @ covariance - covariance @ theta.T

        return self._solved(rates, 0, t, [self.mean, self.covariance])

    def cgf(self, quantity, lam, t1, t2):
        """The backward equation of the heat, for exp(y·Py/2 + p·y + r), between the quantity's two end terms."""

        def rates(t, matrix, slope, constant):
            theta, offset = self.at(t)
            tilted, shift = matrix - lam * theta, slope + lam * offset
            square = tilted.T @ (tilted - theta)
            linear = (2 * tilted - theta).T @ shift + tilted.T @ offset
            return -square - square.T, -linear, -np.trace(tilted) - shift @ (shift + offset)

        ending = [lam * part for part in self._end_term(quantity, t2)]
        carried = self._solved(rates, t2, t1, ending)
        matrix, slope, constant = (a - lam * b for a, b in zip(carried, self._end_term(quantity, t1)))
        mean, covariance = self.moments(t1)
        pull, room = slope + matrix @ mean, np.eye(len(mean)) - covariance @ matrix
        height = constant + slope @ mean + mean @ matrix @ mean / 2
        return height + pull @ np.linalg.solve(room, covariance @ pull) / 2 - np.log(np.linalg.det(room)) / 2

    def _end_term(self, quantity, t):
        """U for the work, and −ln f for the entropy."""
        theta, offset = self.at(t)
        if quantity != "entropy":
            return [part * (quantity == "work") for part in (theta, -offset, np.zeros(()))]
        mean, covariance = self.moments(t)
        precision = np.linalg.inv(covariance)
        return precision, -precision @ mean, (mean @ precision @ mean + np.log(np.linalg.det(covariance))) / 2

    def _solved(self, rates, start, end, parts):
        def split(flat):
            pieces = np.split(flat, np.cumsum([np.size(part) for part in parts])[:-1])
            return [piece.reshape(np.shape(part)) for piece, part in zip(pieces, parts)]

        def flat_rates(t, flat):
            return self.kappa * np.concatenate([np.ravel(each) for each in rates(t, *split(flat))])

        first = np.concatenate([*map(np.ravel, parts)])
        return split(solve_ivp(flat_rates, (start, end), first, "DOP853", rtol=1e-13, atol=1e-14).y[:, -1])


def system(seed, dimension, rotates, stiffens, drags):
    """Its numbers are multiples of 1/16, and so are the same as text and as doubles."""
    generator = np.random.default_rng(seed)

    def draw(*shape, most=16):
        return generator.integers(-most, most + 1, shape) / 16

    root, twist, swing, spread = (draw(dimension, dimension) for _ in range(4))
    theta = root @ root.T + np.eye(dimension) / 2 + rotates * (np.triu(twist, 1) + np.eye(dimension, k=1) * 17 / 16)
    if np.linalg.eigvals(theta).real.min() <= 0:  # the twist has undone the trap
        theta = theta + np.eye(dimension) / 2
    swing = stiffens * (swing / 2 + np.eye(dimension) / 32 + (0 if rotates else swing.T / 2))
    covariance = spread @ spread.T + np.eye(dimension) * 2.0 ** generator.integers(-4, 2)
    omega, kappa = generator.choice([0.5, 1, 3]), generator.choice([0.25, 1, 2])
    drag = drags * (draw(dimension) + 1 / 32)
    return System(theta, swing, draw(dimension), drag, omega, kappa, draw(dimension, most=48), covariance)


def hard_path_law(seed):
    """A law, and whether it is driven. Two in three are constant, in windows of 1e-6 to 1e4 relaxation times."""
    generator = np.random.default_rng([seed, 1])
    if seed % 3:
        chosen = system(seed, generator.integers(2, 4), rotates=seed % 12 != 1, stiffens=False, drags=False)
        longest = 1e4
    else:
        dimension = 1 + (seed % 15 == 0)
        chosen = system(seed, dimension, dimension > 1 and seed % 2, stiffens=seed % 12 != 3, drags=True)
        longest = 5
    relaxation = 1 / (chosen.kappa * np.linalg.eigvals(chosen.theta).real.min())
    window = relaxation * np.clip(10 ** generator.uniform(-6.5, np.log10(longest) + 1), 1e-6, longest)
    t1 = relaxation * generator.choice([0, 0.25, 1])
    quantity = generator.choice(["heat", "entropy", *(["work"] * (chosen.is_driven and chosen.has_potential))])
    return chosen.law(quantity, t1, t1 + window), chosen.is_driven


def hard_path_points(law, seed):
    """One point in each region. Towards an end of the support a point goes only part of the way."""
    generator, points = np.random.default_rng([seed, 2]), {}
    for region, (near, far) in REGIONS.items():
        side = generator.choice([-1, 1])
        distance = law.std() * (
            generator.uniform(near, far) if far <= 30 else near * (far / near) ** generator.random()
        )
        room = abs(law.support()[int(side > 0)] - law.mean())
        points[region] = law.mean() + side * min(distance, room * generator.uniform(0.5, 0.95))
    return points
