"""Fault trees beside SCRAM: the value and the CPU time of each.

    python benchmarks/fault_trees.py FOLDER

FOLDER holds Open-PSA files, and values.csv with the columns tree and top_event_probability, as for the Aralia set.
SCRAM (Debian's scram) gets its quickest exact settings: a decision diagram, and no cut set of more than one event.
cbmlab also reads the file, ranks every event and counts all the minimal cut sets. Its start-up is timed apart.
"""

import csv
import re
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path

import cbmlab

SCRAM = ["scram", "--bdd", "--probability", "true", "--limit-order", "1"]
CAP = 20  # seconds for one run


def timed(command):
    """Return what a command prints and its CPU time. One that reaches the cap prints nothing."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    try:
        output = subprocess.run(command, capture_output=True, text=True, timeout=CAP, check=False).stdout
    except subprocess.TimeoutExpired:
        output = ""
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return output, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(folder):
    with (folder / "values.csv").open() as file:
        published = {row["tree"]: float(row["top_event_probability"]) for row in csv.DictReader(file)}
    smallest = min((folder / f"{name}.xml" for name in published), key=lambda path: path.stat().st_size)
    _, start_up = timed([sys.executable, "-m", "cbmlab", "solve", str(smallest), "--json"])
    cbmlab.solve(smallest)
    print(f"{'tree':10} {'published':>12} {'cbmlab':>12} {'SCRAM':>12} {'cut sets':>16} {'cbmlab s':>9} {'SCRAM s':>8}")
    right, solved, ours, theirs = 0, 0, 0.0, 0.0
    for name, value in published.items():
        path, started = folder / f"{name}.xml", time.process_time()
        try:
            found = cbmlab.solve(path)
        except cbmlab.InputError as error:
            print(f"{name:10} refused: {str(error).removeprefix(f'{path}: ')[:100]}")
            continue
        seconds, chance = time.process_time() - started, found.measures["unavailability"].value
        report, other = timed([*SCRAM, str(path)]) if shutil.which("scram") else ("", 0.0)
        said = re.search(r'<sum-of-products[^>]* probability="([^"]+)"', report)
        values = f"{value:12.6g} {chance:12.6g} {said[1] if said else 'none':>12}"
        print(f"{name:10} {values} {found.cut_set_count or 0:16,} {seconds:9.2f} {other:8.2f}")
        right, solved = right + (abs(chance / value - 1) < 5e-6), solved + 1
        ours, theirs = ours + seconds, theirs + other
    print(f"{right} of {solved} solved trees give the published value to six digits, in {ours:.1f} s.")
    print(f"SCRAM takes {theirs:.1f} s: a ratio of {ours / theirs:.2f}." if theirs else "SCRAM is not installed.")
    print(f"Each start of the cbmlab command takes {start_up:.1f} s more.")


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
