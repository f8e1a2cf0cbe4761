"""How quickly the command starts, against importing scipy.special."""

import subprocess
import sys

from timing import best_time, row, verdict


def seconds(arguments):
    return best_time(
        lambda: subprocess.run([sys.executable, *arguments.split("|")], check=True, capture_output=True), 10
    )[0]


if __name__ == "__main__":
    print("Start-up")
    row("import scipy.special", peer := seconds("-c|import scipy.special"))
    for command in ("--help", "law ou --theta 1 --y0 1 --t1 0.125 --t2 0.25"):
        row(f"symentropy {command}", ours := seconds(f"-m symentropy {command}".replace(" ", "|")))
        verdict("the import's time over ours", peer / ours, 1 / 1.5)
