"""A user's force in several dimensions: checked for a curl, and averaged by quadrature."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import sympy as sp
from numpy.polynomial.legendre import leggauss
from scipy import optimize

from symentropy.errors import AccuracyError, ParameterError
from symentropy.formulas.typed_line import Compiled
from symentropy.inputs import Floats
from symentropy.methods.equilibrium.space import Space

_TOLERANCE, _MAX_NODES = 1e-6, 1 << 23
_NO_DENSITY = "the force has no stationary density: it must pull back in every direction, harder than -d/|y|"


class TypedSpace(Space):
    """The stationary density, its mean and θ come from a product rule, refined until they settle."""

    def __init__(self, force: Sequence[sp.Expr], variables: Sequence[sp.Symbol], potential: sp.Expr | None) -> None:
        self.dimension = len(variables)
        self._components = [Compiled(component, variables) for component in force]
        self._shape = None if potential is None else Compiled(-potential, variables)
        polynomial = all(component.is_polynomial(*variables) for component in force)
        degree = max(_degree(component) for component in force) if polynomial else 46
        self._rule = _line_rule(degree // 2 + 1, graded=not polynomial)
        self.mean = np.zeros(self.dimension)
        with np.errstate(all="ignore"):
            self._check(potential is None)
            self._settle()

    def _force(self, y: Floats) -> Floats:
        return np.stack([component(*np.moveaxis(y, -1, 0)) for component in self._components], axis=-1)

    def _along(self, start: Floats, y: Floats) -> Floats:
        return np.asarray(sum(weight * self._force(start + node * (y - start)) for node, weight in zip(*self._rule)))

    def _log_shape(self, y: Floats) -> Floats:
        if self._shape:
            return np.asarray(self._shape(*np.moveaxis(y, -1, 0)))
        return np.asarray((self._along(np.zeros(self.dimension), y) * y).sum(axis=-1))

    def log_stationary(self, y: Floats) -> Floats:
        return self._log_shape(y) - self._log_mass

    def mean_force(self, y: Floats) -> Floats:
        return self._along(self.mean, y)

    def _check(self, for_curl: bool) -> None:
        generator, d = np.random.default_rng(0), self.dimension
        points = generator.normal(size=(256, d)) * np.exp(generator.uniform(-2, 1.5, (256, 1)))
        if not np.isfinite(self._force(points)).all():
            raise ParameterError("the force must be real and finite everywhere")
        slopes = np.stack([self._force(points + h) - self._force(points - h) for h in 1e-5 * np.eye(d)], axis=-1)
        for i, j in combinations(range(d), 2) if for_curl else ():
            curl = np.abs(slopes[:, i, j] - slopes[:, j, i])
            if (
                np.mean(curl > 1e-6 * np.abs(slopes).max(axis=(1, 2)) + 1e-14 * np.abs(self._force(points)).max(1))
                > 0.02
            ):
                raise ParameterError(
                    f"the force is not conservative: dA{i + 1}/dy{j + 1} differs from dA{j + 1}/dy{i + 1}; "
                    "OrnsteinUhlenbeck takes linear forces of any kind"
                )
        diagonals = np.indices([3] * d).reshape(d, -1).T - 1.0
        far = 1e6 * np.concatenate([points, diagonals[diagonals.any(axis=1)]])
        if ((self._force(far) * far).sum(axis=1) >= -d * 1.001).any():
            raise ParameterError(_NO_DENSITY)

    def _settle(self) -> None:
        d = self.dimension
        starts = np.random.default_rng(0).normal(size=(4, d))
        fits = [optimize.minimize(lambda y: -self._log_shape(y), y, jac=lambda y: -self._force(y)) for y in starts]
        centre, distances = min(fits, key=lambda fit: fit.fun).x, 2.0 ** np.arange(-30, 30, 0.5)
        fallen = self._log_shape(centre) - self._log_shape(centre + distances[:, None, None] * np.eye(d)) > 2
        frame, previous = np.diag(distances[fallen.argmax(axis=0)]), None
        for sweep, count in enumerate([12, 12, 12, *(int(16 * 1.4**k) for k in range(12))]):
            if (2 * count) ** d > _MAX_NODES:
                break
            self._log_mass, mean, self.theta, covariance = self._averages(centre, frame, count)
            scale = np.sqrt(self.theta.diagonal())
            current = np.array(
                [
                    self._log_mass,
                    *(mean * scale),
                    *(self.theta / np.outer(scale, scale)).ravel(),
                    *np.log(scale),
                ]
            )
            if not np.isfinite(current).all():
                raise ParameterError(_NO_DENSITY)
            if (
                sweep < 2
            ):  # fit the rule to the density; a centre that is zero to its accuracy stays on any corner there
                centre = np.where(np.abs(mean) < 0.05 * np.sqrt(covariance.diagonal()), 0, mean)
                frame = np.linalg.cholesky(
                    covariance * (np.abs(covariance) > 0.05 * np.sqrt(np.outer(*[covariance.diagonal()] * 2)))
                )
            elif previous is not None and np.abs(current - previous).max() < _TOLERANCE:
                self.mean = np.where(np.abs(mean * scale) < 1e-12, 0, mean)
                return
            previous = current if sweep >= 2 else None
        raise AccuracyError(
            f"the stationary averages did not settle within the limit of {_MAX_NODES} nodes: the force may be rough, "
            "its wells narrow and far apart, or the tails too heavy to have a mean"
        )

    def _averages(self, centre: Floats, frame: Floats, count: int) -> tuple[float, Floats, Floats, Floats]:
        """Gauss–Legendre on each half of each axis, after a map that reaches infinity."""
        u, weights = _line_rule(count, graded=False)
        nodes, weights = 2 * u / (1 - u**2), weights * 2 * (1 + u**2) / (1 - u**2) ** 2
        nodes, weights, d = np.append(nodes, -nodes), np.tile(weights, 2), self.dimension
        index = np.indices([nodes.size] * (d - 1)).reshape(d - 1, -1).T
        rest, rest_weights = nodes[index], weights[index].prod(axis=1)
        mass, first, second, theta, top = 0.0, np.zeros(d), np.zeros((d, d)), np.zeros((d, d)), -np.inf
        for node, weight in zip(nodes, weights):
            z = np.column_stack([np.full(len(rest), node), rest])
            y = z @ frame.T
            logs = np.nan_to_num(self._log_shape(centre + y), nan=-np.inf, neginf=-np.inf)
            shrink, top = np.exp(top - max(top, logs.max())) if mass else 0.0, max(top, logs.max())
            kept = logs > top - 60
            masses, y, force = (
                weight * (rest_weights * np.exp(logs - top))[kept],
                y[kept],
                self._force(centre + y[kept]),
            )
            # The second moment only shapes the rule, so heavy tails are tempered.
            tempered = masses / (1 + (z[kept] ** 2).sum(axis=1) / 50)
            mass, first = mass * shrink + masses.sum(), first * shrink + masses @ y
            second, theta = second * shrink + y.T * tempered @ y, theta * shrink + force.T * masses @ force
        offset = first / mass
        log_mass = float(top + np.log(mass * abs(np.linalg.det(frame))))
        spread = second / mass - np.outer(offset, offset)
        return (
            log_mass,
            centre + offset,
            theta / mass,
            spread if np.linalg.eigvalsh(spread)[0] > 0 else frame @ frame.T,
        )


def _degree(polynomial: sp.Expr) -> int:
    """A bound on the total degree, found without expanding."""
    if polynomial.is_Pow:
        return _degree(polynomial.base) * int(polynomial.exp) if polynomial.free_symbols else 0
    degrees = [_degree(part) for part in polynomial.args]
    return sum(degrees) if polynomial.is_Mul else max(degrees, default=int(polynomial.is_Symbol))


def _line_rule(count: int, graded: bool) -> tuple[Floats, Floats]:
    """Nodes and weights on (0, 1). Grading puts more near 0, where a long line passes through the wells."""
    nodes, weights = leggauss(min(count, 200))
    nodes, weights = (nodes + 1) / 2, weights / 2
    return (nodes**2, 2 * nodes * weights) if graded else (nodes, weights)
