"""The exact law in two and three dimensions against simulations and twins, and the gap of the paper's approximation."""

import warnings
from concurrent.futures import ProcessPoolExecutor

from space_cases import against_a_simulation, straight, true_error, turned, turned_back

import symentropy as se

POTENTIALS, PATHS, MORE_PATHS = 20, 4_000_000, 24_000_000
TWINS = [
    ("(u^2 - 1)^2 + v^2", [1, 1], 0.25, 0.2525),
    ("(u^2 - 1)^2 + v^2", [1, 1], 0.001, 1),
    ("(u^2 - 1)^2 + v^2", [1, 1], 5, 10),
    ("(u^2 - 1)^2 + v^2", [3, 3], 0.1, 0.3),
    ("5 (u^2 - 1)^2 + v^2", [1, 1], 5, 10),
    ("20 (u^2 - 1)^2 + v^2", [1, 1], 0.5, 1),
    ("abs(u) + 2 abs(v)", [1, 0], 0.25, 0.5),
    ("log(1 + u^2) + 2 log(1 + v^2)", [1, 0], 2, 4),
    ("u^4 + 1000 v^2", [1, 0.1], 0.25, 0.5),
    ("u^2/2 + cos(5 u) + v^2/2", [1, 0], 0.25, 0.5),
    ("(u^2 - 1)^2 + v^2 + w^4", [1, 1, 0], 0.25, 0.5),
    ("(u^2 - 1)^2 + v^2 + w^4", [1, 1, 0], 2, 4),
]
GAPS = [
    (se.StudentT, {"nu": 30, "a": [1, 2]}, [[0, 0], [1, 1]]),
    (se.StudentT, {"a": [1, 2]}, [[0, 0], [1, 1], [2, 2]]),
    (se.StudentT, {"a": [1, 2, 3]}, [[0, 0, 0], [1, 1, 1]]),
    (se.Diffusion, {"potential": "(y1^2 - 1)^2 + (y2 - y1/2)^2"}, [[0, 0], [1, 0]]),
]


def against_its_twin(case):
    formula, y0, *times = case
    law = turned(formula).entropy(turned_back(y0), *times)
    return true_error(law, straight(formula).entropy(y0, *times)), law.error


def simulated(seed):
    """A simulation has noise of its own, so one that disagrees is run again with more paths, against the same bound."""
    outcome = against_a_simulation(seed, PATHS)
    return outcome if outcome.to_the_simulation <= outcome.error else against_a_simulation(seed, MORE_PATHS)


def gap_row(case):
    model, y0 = case[0](**case[1]), case[2]
    cells = []
    for times in [(0.125, 0.25), (0.5, 1)]:
        mass = model.entropy(y0, *times, density="product", tolerance=5e-3).mass
        cells.append(f"{model.approximation_gap(y0, *times)[0]:.3f} | {mass:.2f}")
    return f"| {model} | {y0} | {' | '.join(cells)} |"


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "the product approximation")
    with ProcessPoolExecutor(2) as pool:
        print(*pool.map(gap_row, [(kind, given, y0) for kind, given, starts in GAPS for y0 in starts]), sep="\n")
        twins = [*pool.map(against_its_twin, TWINS)]
        outcomes = [*pool.map(simulated, range(POTENTIALS))]
    for case, (true, error) in zip(TWINS, twins):
        print(f"{case}: true error {true:.1e}, estimate {error:.1e}")
    for each in outcomes:
        print(f"{each.label}: error {each.error:.1e}, mean {each.in_the_mean:.1e}, ", end="")
        print(f"cdf {each.to_the_simulation:.1e}, of a simulation whose standard error is {each.standard_error:.1e}")
    misses = sum(true > error for true, error in twins)
    misses += sum(max(each.in_the_mean, each.to_the_simulation) > each.error for each in outcomes)
    print(f"{misses} missed")
    raise SystemExit(int(bool(misses)))
