"""The finished runs, one JSON object a line."""

import json
from pathlib import Path
from statistics import median
from typing import Any

from groups import Run


def run_of(record: dict[str, Any]) -> Run:
    return Run(record["contestant"], record["case"], record["ranks"])


class Records:
    def __init__(self, path: Path) -> None:
        self._path = path
        lines = path.read_text().splitlines() if path.exists() else []
        self.all: list[dict[str, Any]] = [json.loads(line) for line in lines]

    def add(self, record: dict[str, Any]) -> None:
        self.all.append(record)
        with self._path.open("a") as file:
            print(json.dumps(record), file=file)

    def forget(self, runs: set[Run]) -> None:
        self.all = [record for record in self.all if run_of(record) not in runs]
        self._path.write_text("".join(json.dumps(record) + "\n" for record in self.all))

    def of(self, run: Run) -> list[dict[str, Any]]:
        return [record for record in self.all if run_of(record) == run]

    def median(self, run: Run, key: str) -> float:
        """NaN if it has not been measured. "memory" sums the ranks; "rank_memory" is the most."""
        rows = [
            {**record, "memory": sum(record["peaks"]), "rank_memory": max(record["peaks"])}
            for record in self.of(run)
        ]
        values = [row[key] for row in rows if key in row]
        return median(values) if values else float("nan")
