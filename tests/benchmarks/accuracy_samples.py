"""How often `law.test` fails a right sample, and how often it catches a wrong one."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import symentropy as se

SIZES, TRIALS, NULL_TRIALS = (100, 1000, 10_000), 200, 2000
TRAP = se.OrnsteinUhlenbeck(1)
LAW = TRAP.entropy(1, 0.25, 1)
#: A spike with exponential tails, a normal law with a theorem to check, and a very skew one.
RIGHT = [LAW, se.Diffusion(potential="(y - t)^2/2").work("stationary", 0, 2), TRAP.entropy(0, 1, 3)]


def euler(size, seed):
    """Steps of a quarter of the relaxation time."""
    path = [np.ones(size)]
    for noise in np.random.default_rng(seed).standard_normal((4, size)):
        path.append(0.75 * path[-1] + 0.5**0.5 * noise)
    return LAW.observe(np.arange(5) / 4, np.transpose(path))


def wider(size, seed):
    return LAW.mean() + 1.1 * (LAW.rvs(size, seed) - LAW.mean())


def wider_paths(size, seed):
    """The positions spread a tenth more about their mean."""
    times = np.array([0.25, 1])
    return LAW.observe(times, np.exp(-times) + 1.1 * (TRAP.simulate(1, times, size, seed) - np.exp(-times)))


def row(size):
    p_values = np.array([law.test(law.rvs(size, seed)).p_value for law in RIGHT for seed in range(NULL_TRIALS)])
    caught = [
        np.mean([not LAW.test(wrong(size, seed)) for seed in range(TRIALS)]) for wrong in (euler, wider, wider_paths)
    ]
    return size, (p_values < 0.001).mean(), (p_values < 0.05).mean(), *caught


if __name__ == "__main__":
    print("| values | false alarms | at a level of 0.05 | Euler | values 10% wider | positions 10% wider |")
    with ProcessPoolExecutor(2) as pool:
        rows = [*pool.map(row, SIZES[::-1])][::-1]
    for size, *rates in rows:
        print(f"| {size} | {' | '.join(f'{rate:.2%}' for rate in rates)} |")
    raise SystemExit(int(any(alarms > 0.003 or at_five > 0.06 for _, alarms, at_five, *_ in rows)))
