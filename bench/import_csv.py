"""Memory and time of importing a large CSV file: ``python -m bench.import_csv [MEGABYTES ...]``.

Each size is written to a temporary folder, imported by the real command (stored and analysed), and read by
pandas in chunks for comparison. The data are simulated: noise on 8 accelerometers at 200 Hz.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

CHANNELS = [f"a{number}" for number in range(1, 9)]
ROWS = 120_000
PANDAS = """
import sys, pandas
for chunk in pandas.read_csv(sys.argv[1], chunksize=100_000):
    pandas.to_datetime(chunk["time"], format="ISO8601")
"""


def write_csv(path: Path, megabytes: int) -> None:
    values = np.random.default_rng(20_261).normal(size=(ROWS, len(CHANNELS))) * 1e-3
    tails = [f",{','.join(map(repr, row))}\n" for row in values.tolist()]
    times = np.datetime64("2026-03-01T00:00:00.000") + np.arange(ROWS) * 5
    with path.open("w") as file:
        file.write(f"time,{','.join(CHANNELS)}\n")
        while file.tell() < megabytes * 1e6:
            file.writelines(map(str.__add__, np.datetime_as_string(times, timezone="UTC").tolist(), tails))
            times += ROWS * 5


def measure(*arguments: object) -> str:
    """CPU seconds with those of the workers, and the peak memory of the largest process."""
    command = [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    assert process.stderr is not None
    errors = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(errors)
    return f"{usage.ru_utime + usage.ru_stime:6.1f} s {usage.ru_maxrss / 1000:4.0f} MB"


def main() -> None:
    sensors = ", ".join(f'{{ id = "{name}", kind = "acceleration", unit = "m/s2" }}' for name in CHANNELS)
    for megabytes in map(int, sys.argv[1:] or ["500", "2000"]):
        with tempfile.TemporaryDirectory() as folder:
            site, path = Path(folder, "site.toml"), Path(folder, "large.csv")
            site.write_text(f'[[bridges]]\nid = "b"\nsensors = [{sensors}]\n')
            write_csv(path, megabytes)
            print(
                f"{path.stat().st_size / 1e6:5.0f} MB",
                f"import {measure('-m', 'girderwatch', 'import', site, path)}",
                f"inspect {measure('-m', 'girderwatch', 'inspect', path)}",
                f"pandas {measure('-c', PANDAS, path)}",
                sep=" | ",
                flush=True,
            )


if __name__ == "__main__":
    main()
