"""Times AFF3CT's program on one thread, in its fastest modes."""

import re
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import polar_gym as pg

SECONDS = 2
_FAST = " ".join(f"--{part}-implem FAST" for part in ("dec", "src", "chn", "mdm"))
_SC = {"--dec-type SC --dec-simd INTRA": 1, "--dec-type SC --dec-simd INTER -F 16": 16}
_CRC11 = "--crc-poly 0x621 --crc-size 11 --crc-implem FAST"
_ADAPTIVE = ("ASCL", "ASCL_MEM", "ASCL --dec-partial-adaptive")


class Rates(NamedTuple):
    """Frames per second."""

    chain: float
    decoder: float


def best_rates(
    binary: Path, code: pg.PolarCode, list_size: int, ebn0_db: float, adaptive: bool = False
) -> Rates:
    """Each at its best over the decoders and their SIMD modes. A list needs CRC11."""
    modes = _SC
    if list_size > 1:
        kinds = _ADAPTIVE if adaptive else ("SCL",)
        listed = (f"--dec-type {kind} -L {list_size} {_CRC11}" for kind in kinds)
        modes = {mode + simd: 1 for mode in listed for simd in ("", " --dec-simd INTRA")}
    with tempfile.TemporaryDirectory() as folder:
        pg.save_code(pg.PolarCode(code.n, code.info_set), Path(folder) / "code.pc")
        line = f"-C POLAR -N {code.n} -K {code.k} -m {ebn0_db} -M {ebn0_db} -t 1 -e 1000000000"
        line += (
            f" --ter-freq 0 {_FAST} --enc-fb-gen-method FILE --enc-fb-awgn-path {folder}/code.pc"
        )
        calls = {mode: _decoder_calls(binary, f"{line} {mode}") for mode in modes}
        best = max(modes, key=lambda mode: modes[mode] * calls[mode])
        return Rates(_chain(binary, f"{line} {best}"), modes[best] * calls[best])


def _output(binary: Path, line: str) -> list[str]:
    command = [binary, *line.split(), "--sim-stop-time", str(SECONDS)]
    return subprocess.check_output(command, text=True).splitlines()


def _chain(binary: Path, line: str) -> float:
    """Without its timers, which slow it."""
    row = [text for text in _output(binary, line) if text[:1] == " "][-1]
    return int(re.split(r"\|+", row)[2]) / SECONDS  # the column of frames


def _decoder_calls(binary: Path, line: str) -> float:
    (row,) = (text for text in _output(binary, f"{line} --sim-stats") if "decode_siho" in text)
    return 1e6 / float(re.split(r"\|+", row)[-3])  # the column of the mean latency, in µs
