"""Progress on standard error, once a run has gone on long enough to want it."""

import re
import sys
import time
from contextlib import suppress

_QUIET_START = 2.0  # seconds
_PAUSE = 2.0
_NUMBER = re.compile(r"\d[\d.,]*(e[-+]\d+)?")


class Progress:
    def __init__(self) -> None:
        self._start = time.monotonic()
        self._stage = ""
        self._last = 0.0

    def __call__(self, text: str) -> None:
        elapsed = time.monotonic() - self._start
        stage = _NUMBER.sub("", text)
        if elapsed > _QUIET_START and (stage != self._stage or elapsed > self._last + _PAUSE):
            with suppress(BrokenPipeError):
                print(f"[{elapsed:5.0f} s] {text}", file=sys.stderr, flush=True)
            self._stage, self._last = stage, elapsed
