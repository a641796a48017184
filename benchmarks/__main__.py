"""Print the table in docs/performance.md: python -m benchmarks [fitting limits large groups reading]"""

import sys

from . import cases

if __name__ == "__main__":
    print("| What | Measured | Goal |\n|---|---|---|")
    for name in sys.argv[1:] or ["fitting", "limits", "large", "groups", "reading"]:
        for row in getattr(cases, name)():
            print(f"| {' | '.join(row)} |", flush=True)
