"""CPU time and peak memory of `read_data`: python benchmarks/reading.py [ROWS] [SHAPE...]

Each file is read in a fresh process. The ratio is to the time that the `csv` module, or openpyxl's
fast mode, takes in that process merely to list the same cells. Needs Linux or macOS.
"""

import csv
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from random import Random

import openpyxl

from derive import DeriveError, read_data

_random = Random(0)


def _time() -> str:
    return f"{_random.expovariate(0.001):.3f}"


def _cause(k: int) -> str:
    return ("", "wear", "shock")[k % 3]


# A header, the k-th line, and how many times fewer lines the file has.
SHAPES: dict[str, tuple[str, Callable[[int], str], int]] = {
    "three_columns": ("time,event,count", lambda k: f"{_time()},{k % 2},{1 + k % 4}", 1),
    "one_column": ("time", lambda k: str(1 + k % 999), 1),
    "distinct_times": ("time,event", lambda k: f"{_random.expovariate(0.001)!r},{k % 2}", 1),
    "words": (
        "time,status,cause",
        lambda k: f"{_time()},{'Failed' if k % 3 else 'Suspended'},{_cause(k)}",
        1,
    ),
    "quoted": (
        '"time","event","cause"',
        lambda k: f'"{_time()}","{min(k % 3, 1)}","{_cause(k)}"',
        1,
    ),
    "decimal_commas": ("time; event", lambda k: f"{_time().replace('.', ',')}; {k % 2}", 1),
    "intervals": ("left,right", lambda k: f"{k % 997},{k % 997 + 5 if k % 3 else ''}", 1),
    "entry": ("entry,time,event", lambda k: f"{k % 50},{50 + k % 991}.5,{k % 2}", 1),
    "plus": ("time", lambda k: _time() + "+" * (k % 2), 1),
    "side_by_side": ("time,failed,suspended", lambda k: f"{_time()},{k % 3},{k % 5}", 1),
    "serial_numbers": ("id,number,time", lambda k: f"SN{k:08},{k + 1},{_time()}", 1),
    "free_text": ("key,time", lambda k: f"{_random.getrandbits(128):032x},{_time()}", 1),
    "many_columns": (
        "time" + "".join(f",x{k}" for k in range(999)),
        lambda k: ",".join(f"{_random.uniform(0, 99):.1f}" for _ in range(1000)),
        333,
    ),
    "workbook": ("time,event,cause", lambda k: f"{_time()},{min(k % 3, 1)},{_cause(k)}", 10),
}


def write(shape: str, rows: int, folder: Path) -> Path:
    header, line, divisor = SHAPES[shape]
    lines = map(line, range(max(rows // divisor, 2)))
    if shape != "workbook":
        with (path := folder / "data.csv").open("w") as file:
            file.write(header + "\n")
            file.writelines(text + "\n" for text in lines)
        return path
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(header.split(","))
    for hours, event, cause in csv.reader(lines):
        sheet.append([float(hours), int(event), cause or None])
    book.save(path := folder / "data.xlsx")
    return path


def plain_rows(path: Path) -> Iterator[object]:
    if path.suffix == ".xlsx":
        yield from openpyxl.load_workbook(path, read_only=True).active.values
    else:
        with path.open(newline="") as file:
            yield from csv.reader(file)


def measure(path: Path) -> str:
    start = time.process_time()
    try:
        outcome = f"{len(read_data(path).observations):,} rows"
    except DeriveError as error:
        outcome = "refused:" + str(error).removeprefix(str(path))[:50]
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6
    start = time.process_time()
    sum(1 for _ in plain_rows(path))
    ratio = seconds / (time.process_time() - start)
    return f"{seconds:7.2f} {ratio:6.1f} {megabytes:8.0f}  {outcome}"


def main(rows: str = "1000000", *shapes: str) -> None:
    print(f"{'shape':16}{'file MB':>7} {'CPU s':>7} {'ratio':>6} {'peak MB':>8}")
    for shape in shapes or SHAPES:
        with (
            tempfile.TemporaryDirectory() as folder,
            ProcessPoolExecutor(1, get_context("spawn")) as pool,
        ):
            path = write(shape, int(rows), Path(folder))
            result = pool.submit(measure, path).result()
            print(f"{shape:16}{path.stat().st_size / 1e6:7.1f} {result}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
