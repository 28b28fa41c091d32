"""Importing a million readings, beside pandas reading the same file into SQLite."""

import os
import random
import subprocess
import sys
import time
from datetime import datetime, timedelta
from pathlib import Path

from benchmarks.load import LAST_READING, count_in, database_of, quiet_site
from tests.support.cli import COMMAND

POINTS, HOURS = 1000, 1000
BARE = "import pandas, sqlite3, sys; pandas.read_csv(sys.argv[1]).to_sql('readings', sqlite3.connect(sys.argv[2]))"


def cost(*command: str | Path) -> tuple[float, float]:
    """Seconds, and peak memory in MB."""
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {command}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def measure(folder: Path) -> None:
    site, path, noise = quiet_site(folder / "site", POINTS), folder / "readings.csv", random.Random(1)
    with path.open("w") as file:
        file.write("time,point,value\n")
        for hour in range(HOURS):
            when = datetime.fromisoformat("2026-01-01") + timedelta(hours=hour)
            file.writelines(f"{when},P{number},{noise.gauss(3, 0.1):.2f}\n" for number in range(POINTS))
    seconds, megabytes = cost(*COMMAND, "import", site, path)
    bare, _ = cost(sys.executable, "-c", BARE, path, folder / "bare.db")
    stored = count_in(database_of(site), LAST_READING)
    print(
        f"  {stored:,} readings in {seconds:.1f} s and {megabytes:.0f} MB; "
        f"pandas {bare:.1f} s: {seconds / bare:.1f} times as long"
    )
