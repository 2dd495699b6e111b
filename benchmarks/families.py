"""Random cases over the general families, against integration: [CASES] [FIRST] [WORKERS]."""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from family_cases import outcomes, random_case


def run(seed: int) -> list[tuple[str, str, object]]:
    return [
        (what, verdict, error if verdict == "right" else str(error))
        for what, verdict, error in outcomes(random_case(seed))
    ]


def main(cases: int = 500, first: int = 0, workers: int | None = None) -> int:
    tally, worst, undecided, seeds = Counter[str](), 0.0, 0, range(first, first + cases)
    with ProcessPoolExecutor(workers) as pool:
        for seed, results in zip(seeds, pool.map(run, seeds), strict=True):
            undecided += any(verdict == "undecided" for _, verdict, _ in results)
            for what, verdict, error in results:
                tally[verdict] += 1
                if verdict == "right":
                    worst = max(worst, float(error))
                elif verdict != "refused":
                    case = random_case(seed)
                    print(
                        f"seed {seed}, {case.model}, {case.prior}: {what}:",
                        f"{verdict}: {str(error)[:70]}",
                        flush=True,
                    )
    print(
        f"{cases} cases, {undecided} with an undecided answer;",
        f"{tally.total()} answers: {dict(tally)}",
    )
    print(f"the worst right answer used {worst:.2g} of its tolerance")
    return int(tally["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
