"""Print the table of docs/benchmarks.md: `python benchmarks/run.py [runs] [topic ...]`.

With several runs, each figure is their median.
"""

import sys
import warnings
from dataclasses import replace
from pathlib import Path
from statistics import median

sys.path.append(str(Path(__file__).parents[1] / "tests"))  # for its pipelines

import cases
import workflows

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    runs = next((int(word) for word in sys.argv[1:] if word.isdigit()), 1)
    names = [word for word in sys.argv[1:] if not word.isdigit()]
    print("| Case | Measure | Result | Target |\n|---|---|--:|---|")
    for topic in workflows.TOPICS + cases.TOPICS:
        if topic.__name__ in names or not names:
            for figures in zip(*(list(topic()) for _ in range(runs))):
                print(replace(figures[0], value=median(f.value for f in figures)), flush=True)
