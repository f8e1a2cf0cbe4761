"""How often the interval on a weak order misses it, and how often `--order` gives the wrong verdict.

The samples are normal, with a mean and a variance whose bias is exactly a power of the step. The cdf's bias is then
nearly one. With shared draws, as from one seed, the samples are not independent, which the interval assumes.
"""

import itertools

import numpy as np

import symentropy as se
from symentropy.reference.convergence import SampledConvergence
from symentropy.reference.sample_errors import sample_errors

REPEATS, SIZE, STEPS, LEVEL = 500, 4000, np.array([1, 0.5, 0.25]), 0.001
LAW = se.GeneralizedChiSquare([0], sigma=1)


def trial(rng, order, bias, is_shared):
    draws = rng.standard_normal((1 if is_shared else STEPS.size, SIZE))
    shifts = (bias * STEPS**order)[:, None]
    errors, _ = sample_errors(LAW, shifts + np.sqrt(1 + shifts) * draws)
    return {name: SampledConvergence(STEPS.tolist(), each) for name, each in errors.items()}


def verdicts(found, expected):
    return [each.has_order(expected, LEVEL / len(found)) for each in found.values()]


def main():
    rng = np.random.default_rng(0)
    print("order  bias  draws        mean missed  variance missed  fitted  missed if fitted  refuted  one more passed")
    for order, bias, is_shared in itertools.product([1, 2], [0, 0.1, 0.2, 0.5], [False, True]):
        trials = [trial(rng, order, bias, is_shared) for _ in range(REPEATS)]
        missed = {
            name: np.array([not (ends := each[name].interval())[0] <= order <= ends[1] for each in trials])
            for name in ("mean", "variance")
        }
        is_fitted = np.array([each["mean"].order is not None for each in trials])
        refuted = np.mean([False in verdicts(each, order) for each in trials])
        passed = np.mean([{*verdicts(each, order + 1)} - {None} == {True} for each in trials])
        print(
            f"{order:<6} {bias:<5} {'shared' if is_shared else 'independent':<12} {missed['mean'].mean():<12.3f} "
            f"{missed['variance'].mean():<16.3f} {is_fitted.mean():<7.3f} "
            f"{missed['mean'][is_fitted].sum() / max(is_fitted.sum(), 1):<17.3f} {refuted:<8.3f} {passed:.3f}"
        )


if __name__ == "__main__":
    main()
