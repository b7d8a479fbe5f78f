"""Times rtfem beside its baselines, and prints the tables. See README.md in this folder."""

import argparse
import compileall
import shutil
import sys
from pathlib import Path

from contestants import Bench
from groups import GROUPS, QUICK_DIVISOR, Run
from measure import RunFailed, hardware
from records import Records
from tables import runs_table, targets_table


def parsed_arguments() -> argparse.Namespace:
    contestants = sorted({run.contestant for runs in GROUPS.values() for run in runs})
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("groups", nargs="*", metavar="GROUP", help=f"{', '.join(GROUPS)} (default: all)")
    add("--repeats", type=int, metavar="N", help="in place of each run's own number")
    add("--quick", action="store_true", help=f"once, on {QUICK_DIVISOR} times fewer nodes")
    add("--work", type=Path, default=Path("benchmark_results"), metavar="DIR")
    add("--only", action="append", choices=contestants, help="this contestant; may be repeated")
    add("--fresh", action="store_true", help="forget the earlier results of the chosen runs")
    add("--tables", action="store_true", help="print the results so far and run nothing")
    add("--skip-3d-errors", action="store_true", help="spare the costly 3D references")
    add("--ogs", default="ogs", metavar="PATH", help="OpenGeoSys (default: ogs on PATH)")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.groups if name not in GROUPS]:
        parser.error(f"no group '{unknown[0]}'. The groups are {', '.join(GROUPS)}.")
    if arguments.repeats is not None and arguments.repeats < 1:
        parser.error("--repeats must be 1 or more.")
    if arguments.ogs != "ogs" and not shutil.which(arguments.ogs):
        parser.error(f"--ogs: {arguments.ogs} is no program.")
    return arguments


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def chosen_runs(group: str, arguments: argparse.Namespace) -> dict[Run, int]:
    runs = {}
    for run, repeats in GROUPS[group].items():
        if arguments.only and run.contestant not in arguments.only:
            continue
        if run.contestant == "opengeosys" and not shutil.which(arguments.ogs):
            say("OpenGeoSys is left out: install benchmarks/requirements.txt, or give --ogs.")
            continue
        runs[run.sized(arguments.quick)] = arguments.repeats or (1 if arguments.quick else repeats)
    return runs


def run_in_turn(runs: dict[Run, int], bench: Bench, records: Records, judge_3d: bool) -> set[Run]:
    """Take turns, so that a drift of the machine affects all alike. Returns those that failed."""
    failed: set[Run] = set()
    for turn in range(max(runs.values(), default=0)):
        for run, repeats in runs.items():
            if run in failed or not len(records.of(run)) <= turn < repeats:
                continue
            label = f"{run.contestant}, {run.case}, {run.ranks} rank(s)"
            try:
                bench.warm(run)
                record = bench.timed(run)
                if judge_3d or run.case.startswith("plan"):
                    record |= bench.errors(run)
            except RunFailed as failure:
                say(f"{label}: failed with {failure}")
                failed.add(run)
                continue
            records.add(record)
            say(f"{label}: {record['seconds']:.2f} s")
    return failed


def main() -> int:
    arguments = parsed_arguments()
    work = arguments.work.absolute()
    work.mkdir(parents=True, exist_ok=True)
    # As an installation does; a checkout may be set never to keep its bytecode.
    compileall.compile_dir(Path(__file__).parents[1] / "rtfem", quiet=1)
    records = Records(work / ("quick.jsonl" if arguments.quick else "runs.jsonl"))
    bench = Bench(work, shutil.which(arguments.ogs))
    names = [] if arguments.tables else arguments.groups or GROUPS
    groups = [chosen_runs(name, arguments) for name in names]
    if arguments.fresh:
        records.forget({run for runs in groups for run in runs})
    failures = [run_in_turn(runs, bench, records, not arguments.skip_3d_errors) for runs in groups]

    parts = [runs_table(records), targets_table(records, arguments.quick), hardware()]
    if arguments.quick:
        parts.append(f"A quick run: each mesh has {QUICK_DIVISOR} times fewer nodes than named.")
    print("\n\n".join(parts))
    return int(any(failures))


if __name__ == "__main__":
    sys.exit(main())
