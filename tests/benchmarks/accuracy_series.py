"""How often a test of one long record fails a right model, and how often it catches a wrong one."""

import numpy as np
from scipy import signal, stats

import symentropy as se

LEVEL = 0.01
#: The bounds on a count of false alarms leave out this chance on each side.
BEYOND = 0.005
#: The records on which a wrong model is tried.
FOR_POWER = 40


def trap_records(count, size, step, stiffness=1.0):
    """Exact records of a harmonic trap, as an autoregression that starts in its stationary state."""
    decay = np.exp(-stiffness * step)
    for seed in range(count):
        kicks = np.random.default_rng(seed).standard_normal(size) / np.sqrt(stiffness)
        kicks[1:] *= np.sqrt(1 - decay**2)
        yield signal.lfilter([1], [1, -decay], kicks)


def failures(laws, times, records):
    """For each law, the number of records that fail; and the windows of one. Wrong laws see only the first records."""
    counts = np.zeros(len(laws), int)
    for index, record in enumerate(records):
        samples = [law.observe_series(times, record) for law in laws[: None if index < FOR_POWER else 1]]
        counts[: len(samples)] += [not law.test(values, LEVEL) for law, values in zip(laws, samples)]
    return counts, samples[0].size


def cases():
    """A name, the number of records, the right law and then any wrong ones, the times, and the records."""
    times = np.arange(20_000) / 10
    heats = [se.OrnsteinUhlenbeck(theta).heat("stationary", 0, 1) for theta in (1, 2, 0.5)]
    yield "a trap: heat", 1000, heats, times, trap_records(1000, times.size, 0.1)

    brief = se.OrnsteinUhlenbeck(1).heat("stationary", 0, 0.25)
    yield "a trap: heat over 2.5 steps", 1000, [brief], times, trap_records(1000, times.size, 0.1)

    well, times = se.Diffusion(potential="5 (y^2 - 1)^2"), np.arange(10_000) / 2
    in_a_well = well.current("stationary", 0, 1, field="1")
    yield "a barrier of 5 kT: distance", 50, [in_a_well], times, well.simulate("stationary", times, 50, 0)

    engines = [se.Diffusion(potential=f"{k} (2 + sin(5 t)) y^2/2") for k in (0.5, 1, 0.25)]
    works, times = [each.work("periodic(2 pi/5)", 0, "2 pi/5") for each in engines], np.arange(100_000) / 50
    yield "a cycle of 62.8 steps: work", 100, works, times, engines[0].simulate("periodic(2 pi/5)", times, 100, 0)


if __name__ == "__main__":
    print("| model and quantity | records | windows | false alarms | bounds | caught: twice, half as stiff |")
    is_good = True
    for name, count, laws, times, records in cases():
        (alarms, *caught), windows = failures(laws, times, records)
        low, high = stats.binom.ppf([BEYOND, 1 - BEYOND], count, LEVEL).astype(int)
        shares = ", ".join(f"{each / FOR_POWER:.0%}" for each in caught)
        print(f"| {name} | {count} | {windows} | {alarms} | {low} to {high} | {shares} |", flush=True)
        is_good &= low <= alarms <= high and all(each > 0.95 * FOR_POWER for each in caught)
    raise SystemExit(int(not is_good))
