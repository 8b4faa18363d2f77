"""One study a file. Each has a function `figures`, which yields the rows of its table."""

import sys
from pathlib import Path

# Some studies borrow the pipelines and statistics of the tests, so that what is timed is tested.
sys.path.append(str(Path(__file__).resolve().parents[3] / "tests"))
