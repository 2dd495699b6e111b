"""Sweep random cases against high precision: python benchmarks/accuracy.py [CASES] [FIRST_SEED]"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from random_cases import outcomes, random_case


def run(seed: int) -> list[str | tuple[float, float]]:
    return outcomes(random_case(seed))


def main(cases: int = 2000, first: int = 0) -> int:
    tally, worst = Counter[str](), [(0.0, 0), (0.0, 0)]
    seeds = range(first, first + cases)
    with ProcessPoolExecutor() as pool:
        for seed, results in zip(seeds, pool.map(run, seeds, chunksize=5), strict=True):
            for request, result in zip(random_case(seed).requests, results, strict=True):
                kind = result
                if not isinstance(result, str):
                    kind = "right" if result[0] <= 1e-10 and result[1] <= 1e-7 else "wrong"
                    worst = [max(old, (new, seed)) for old, new in zip(worst, result, strict=True)]
                tally[str(kind)] += 1
                if kind in ("wrong", "declined"):
                    print(f"seed {seed}: {request}: {result}", flush=True)
    print(
        f"{cases} cases, {tally.total()} estimates: {tally['right']} right, {tally['agreed']} "
        f"rightly refused as not existing, {tally['declined']} declined, {tally['wrong']} wrong"
    )
    for name, (error, seed) in zip(("estimate", "risk"), worst, strict=True):
        print(f"worst relative error of any {name}: {error:.1e} (seed {seed})")
    return int(tally["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
