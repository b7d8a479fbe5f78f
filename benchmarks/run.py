"""Times rtfem beside its baselines, and prints the tables. See README.md in this folder."""

import argparse
import compileall
import json
import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

from judge import Judge, field
from measure import RunFailed, hardware, measure
from rows import HERE, ROWS, Run

_TOY = 3000  # nodes or cells of a run that only compiles the forms
_QUICK = 100  # times smaller


def recorded(run: Run, work: Path) -> list[dict[str, Any]]:
    path = work / f"{run.name}.jsonl"
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def time_once(run: Run, work: Path) -> None:
    """Add one record of the run to the work folder."""
    if run.rough and not recorded(run.judge, work):
        time_once(run.judge, work)
    arguments = run.arguments(work)
    shutil.rmtree(work / run.name, ignore_errors=True)
    record = measure(arguments, run.ranks)
    output = record.pop("output")
    if run.program == "mf6":  # only mf6 itself counts, and not the script around it
        record = json.loads(output.splitlines()[-1])
    elif run.rough:
        record |= Judge(work / run.judge.name).differences(field(work / run.name, "response_time"))
    if (summary := work / run.name / "summary.json").exists():
        counts = json.loads(summary.read_text())
        record |= {key: counts.get(key) for key in ("solves", "factorisations")}
        record["written"] = sum(file.stat().st_size for file in summary.parent.rglob("*"))
    with (work / f"{run.name}.jsonl").open("a") as file:
        print(json.dumps(record), file=file)
    print(f"{run.name}: {record['seconds']:.1f} s", file=sys.stderr, flush=True)


def lacking(run: Run) -> str | None:
    """What a run needs and this machine has not."""
    if run.program == "mf6" and not shutil.which("mf6"):
        return "mf6 on the PATH"
    return "RTFEM_TEST_DATA" if run.is_public and "RTFEM_TEST_DATA" not in os.environ else None


def time_in_turn(runs: list[Run], repeats: int, work: Path) -> bool:
    """All runs take turns, so that a drift of the machine affects each. False if one fails."""
    failed = set()
    for turn in range(repeats):
        for run in runs:
            if run in failed or len(recorded(run, work)) > turn:
                continue
            try:
                if run.size and run.program != "mf6" and not turn:
                    measure(replace(run, size=_TOY).arguments(work), run.ranks)
                time_once(run, work)
            except RunFailed as failure:
                print(f"{run.name} failed with {failure}", file=sys.stderr)
                failed.add(run)
    return not failed


def tables(rows: dict[str, tuple[Run, ...]], work: Path) -> str:
    """Medians of what has been recorded, as Markdown."""

    def middle(run: Run, key: str) -> float:
        values = [record[key] for record in recorded(run, work) if record.get(key) is not None]
        return median(values) if values else float("nan")

    lines = [
        "| run | runs | seconds | range | MB | MB written | solves | factorisations | 99 % within |"
    ]
    lines.append("|---" * 9 + "|")
    for run in dict.fromkeys(run for runs in rows.values() for run in runs):
        if seconds := [record["seconds"] for record in recorded(run, work)]:
            lines.append(
                f"| {run.name} | {len(seconds)} | {median(seconds):.1f} "
                f"| {min(seconds):.1f} to {max(seconds):.1f} | {middle(run, 'bytes') / 1e6:.0f} "
                f"| {middle(run, 'written') / 1e6:.0f} | {middle(run, 'solves'):.0f} "
                f"| {middle(run, 'factorisations'):.0f} | {middle(run, 'difference_99'):.2%} |"
            )
    lines += ["", "| row | ratio of times | of memory |", "|---|---|---|"]
    for name, (one, other) in rows.items():
        time, memory = (middle(one, key) / middle(other, key) for key in ("seconds", "bytes"))
        lines.append(f"| {name} | {time:.2f} | {memory:.2f} |")
    return "\n".join(lines).replace("nan%", "–").replace("nan", "–")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("rows", nargs="*", choices=ROWS, metavar="ROW", help=f"{', '.join(ROWS)} (default: all)")
    add("--repeats", type=int, default=3, metavar="N", help="0 prints the results so far")
    add("--quick", action="store_true", help=f"on {_QUICK} times fewer cells, and no public model")
    add("--work", type=Path, default=Path("benchmark_results"), metavar="DIR")
    arguments = parser.parse_args()
    work = arguments.work.absolute()
    work.mkdir(parents=True, exist_ok=True)
    # As an installation does; a checkout may be set never to keep its bytecode.
    compileall.compile_dir(HERE.parent / "rtfem", quiet=1)
    rows: dict[str, tuple[Run, ...]] = {name: ROWS[name] for name in arguments.rows or ROWS}
    if arguments.quick:
        rows = {
            name: tuple(replace(run, size=run.size // _QUICK) for run in runs)
            for name, runs in rows.items()
            if not runs[0].is_public
        }
    possible: list[Run] = []
    for name, runs in rows.items() if arguments.repeats else ():
        if need := next(filter(None, map(lacking, runs)), None):
            print(f"{name} is left out: it needs {need}.", file=sys.stderr)
        else:
            possible += runs
    succeeded = time_in_turn(possible, arguments.repeats, work)
    print(tables(rows, work), hardware(), sep="\n\n")
    return int(not succeeded)


if __name__ == "__main__":
    sys.exit(main())
