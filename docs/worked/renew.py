"""Runs the example of each worked problem, and puts its output and its picture in the page."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
OUTPUT = re.compile(r"(<!-- output of (\w+) -->\n```text\n).*?(```)", re.DOTALL)


def renewed(block: re.Match) -> str:
    opening, example, closing = block.groups()
    command = ["cargo", "run", "--quiet", "--example", example, *sys.argv[1:]]
    printed = subprocess.run(command, cwd=HERE, check=True, stdout=subprocess.PIPE, text=True).stdout
    picture = Path(tempfile.gettempdir()) / f"optim-{example}.svg"
    if picture.exists():
        shutil.copy(picture, HERE.parent / "images" / f"{example}.svg")
    return opening + printed + closing


for page in sorted(HERE.glob("*.md")):
    page.write_text(OUTPUT.sub(renewed, page.read_text()))
