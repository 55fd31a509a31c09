"""`./run bench [NAME...]`: runs each named benchmark in a process of its own, so that its peak memory is its own."""

import subprocess
import sys
from pathlib import Path

USUAL = ("cost", "speed")
ALL = (*USUAL, "presets", "gaps", "align", "batch", "size", "sheets", "review", "terrain_survey")


def main(names):
    names = ALL if names == ["all"] else names or USUAL
    if unknown := set(names) - set(ALL):
        sys.exit(f"No benchmark is called {', '.join(sorted(unknown))}; choose from {', '.join(ALL)} or all.")
    for name in names:
        # QGIS's start-up is talkative, so the error stream is shown only if the benchmark fails.
        run = subprocess.run(
            [sys.executable, Path(__file__).with_name(f"{name}.py")], stderr=subprocess.PIPE, check=False
        )
        if run.returncode:
            sys.exit(run.stderr.decode())
        print(flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
