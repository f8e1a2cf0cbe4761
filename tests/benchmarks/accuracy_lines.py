"""200 seeded experiments in one dimension: is each true error within the law's own estimate, and within its target?"""

from concurrent.futures import ProcessPoolExecutor

from line_cases import against_a_twin, without_a_twin

WITH_A_TWIN, WITHOUT = 120, 80


def outcome_of(seed):
    return against_a_twin(seed, with_tails=True) if seed < WITH_A_TWIN else without_a_twin(seed)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        outcomes = [*pool.map(outcome_of, range(WITH_A_TWIN + WITHOUT))]
    print("| experiments | number | cdf | over its estimate | a tail, relative | a theorem |\n" + "| --- " * 6 + "|")
    for name, part in [("with a twin", outcomes[:WITH_A_TWIN]), ("without", outcomes[WITH_A_TWIN:])]:
        for is_driven in (False, True):
            rows = [each for each in part if each.is_driven == is_driven]
            cells = [
                (each.in_the_cdf, each.in_the_cdf / each.estimate, each.in_a_tail, each.in_a_theorem) for each in rows
            ]
            worst = " | ".join(f"{max(column):.1e}" for column in zip(*cells))
            print(f"| {'driven' if is_driven else 'constant'}, {name} | {len(rows)} | {worst} |")
    misses = [(seed, each) for seed, each in enumerate(outcomes) if not each.holds]
    print(f"{len(misses)} missed", *misses, sep="\n")
    raise SystemExit(int(bool(misses)))
