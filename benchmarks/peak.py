"""Runs one rank's command, and leaves its peak resident memory in a folder.

python benchmarks/peak.py DIR COMMAND...
"""

import os
import sys

folder, *command = sys.argv[1:]
# Unlike subprocess, this keeps open the descriptor through which MPI finds its launcher.
child = os.posix_spawnp(command[0], command, os.environ)
_, status, usage = os.wait4(child, 0)
with open(f"{folder}/{child}", "w") as file:  # noqa: PTH123  pathlib takes 10 ms to import
    print(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), file=file)
sys.exit(os.waitstatus_to_exitcode(status))
