"""Runs the commands that the manual starts with, and keeps the pictures that they make."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from common import RESULTS, ROOT, parser

PICTURES = {  # the page, and the file that its commands make
    "maze.png": (None, "runs/train-*/policy.png"),
    "first-agent.png": ("docs/your-agent.md", "first/leaderboard.png"),
    "first-code.png": ("docs/walkthrough.md", "curve/waterfall.png"),
}


def commands_on(page: str, folder: Path) -> list[str]:
    """Those before its first picture. The files that it says to save go to `folder`."""
    text = (ROOT / page).read_text().partition("<img")[0]
    for code, name in re.findall(r"```python\n(# (\w+\.py)\n.*?)```", text, re.DOTALL):
        (folder / name).write_text(code)
    return re.findall(r"^polar-maze (.*)", text, re.MULTILINE)


if __name__ == "__main__":
    parser(__doc__).parse_args()
    RESULTS.mkdir(parents=True, exist_ok=True)
    for name, (page, made) in PICTURES.items():
        with tempfile.TemporaryDirectory() as folder:
            for line in commands_on(page, Path(folder)) if page else ["train"]:
                command = [sys.executable, "-m", "polar_agents", *line.split()]
                subprocess.run(command, cwd=folder, check=True)
            shutil.copyfile(next(Path(folder).glob(made)), RESULTS / name)
