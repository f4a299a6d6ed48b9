"""The peak memory of `decode` and `encode` on large files. It needs 2.5 GB of temporary disk."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import polar_gym as pg
from common import hardware, report, run_parts
from polar_agents.output.tables import table
from polar_gym.frames.text_writing import format_bits, format_numbers

CODE = pg.construct("5g", 128, 64, crc="CRC11")
PAYLOADS = np.random.default_rng(0).integers(0, 2, (2000, CODE.payload_bits), np.uint8)
LLR = pg.transmit(CODE, CODE.encode(PAYLOADS), ebn0_db=4.0, seed=0)
CASES = [  # the command, what the file holds, its suffix, a part to repeat, and its megabytes
    ("decode", "raw float32", "f32", LLR.tobytes(), 1000),
    ("decode", "text, a frame on each line", "csv", format_numbers(LLR, ",").encode(), 300),
    (
        "decode",
        "text in one line",
        "txt",
        format_numbers(LLR, " ").replace("\n", " ").encode(),
        300,
    ),
    ("encode", "text", "txt", format_bits(PAYLOADS).encode(), 300),
]


def measured(command: str, source: Path) -> tuple[float, float]:
    """Return the peak memory of one run in megabytes, and its seconds."""
    files = [source.with_name("code.json"), source, source.with_name("out.npy")]
    started = time.monotonic()
    child = subprocess.Popen([sys.executable, "-m", "polar_agents", command, *files, "--overwrite"])
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{command} failed.")
    return usage.ru_maxrss * 1024 / 1e6, time.monotonic() - started


def memory() -> None:
    rows = []
    for command, content, suffix, part, megabytes in CASES:
        with tempfile.TemporaryDirectory() as folder:
            source = Path(folder, f"frames.{suffix}")
            CODE.save(Path(folder, "code.json"))
            source.write_bytes(part)
            measured(command, source)  # which compiles, if that is needed
            small, _ = measured(command, source)
            with source.open("ab") as file:
                file.writelines([part] * (megabytes * 10**6 // len(part)))
            peak, seconds = measured(command, source)
        cells = f"{peak:.0f}", f"{peak / small:.1f}", f"{seconds:.0f}"
        rows.append([command, f"{megabytes:,} MB of {content}", *cells])
    header = ["command", "file", "peak memory, MB", "over that for 2,000 frames", "seconds"]
    report("streaming", f"{table(header, rows)}\n\n{hardware()}.")


if __name__ == "__main__":
    run_parts(__doc__, memory)
