"""Draws the pictures of the tutorial and the gallery into docs/images, by running their own code."""

import os
import re
import runpy
from pathlib import Path

DOCS = Path(__file__).parent.resolve()

if __name__ == "__main__":
    os.chdir(DOCS / "images")
    tutorial = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    exec("".join(re.findall(r"^```python\n(.*?)^```", tutorial, re.MULTILINE | re.DOTALL)), {})
    for example in sorted((DOCS.parent / "examples").glob("*.py")):
        runpy.run_path(str(example))
