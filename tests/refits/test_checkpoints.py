"""Resuming with `memory`. Oracles: a fresh run, and a log of the refits that were made."""

import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from joblib import Memory
from numpy.testing import assert_array_equal
from oracles import regression
from sklearn.tree import DecisionTreeRegressor

from skjack import BootstrapEstimator, JackknifeEstimator, JackknifeRegressor, JackknifeWarning
from skjack._refits import checkpoints
from skjack._refits.fingerprint import fingerprint

SCRIPT = Path(__file__).with_name("resumable_run.py")


@pytest.mark.parametrize(
    ("stop", "first", "second"), [(signal.SIGKILL, 1, 2), (signal.SIGINT, 2, 1)]
)
def test_a_stopped_process_resumes(tmp_path, stop, first, second):
    hang = tmp_path / "hang"
    log = tmp_path / "log"
    hang.touch()
    log.touch()
    command = [sys.executable, SCRIPT]
    reset = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # background jobs ignore it
    with subprocess.Popen([*command, str(first)], cwd=tmp_path, preexec_fn=reset) as process:
        # Rows 0 to 58 fill 30 chunks, and the next one hangs.
        while process.poll() is None and not (
            "60" in log.read_text().split() and len(list(tmp_path.rglob("output.pkl"))) == 30
        ):
            time.sleep(0.05)
        process.send_signal(stop)
        assert process.wait(60) != 0
    hang.unlink()
    log.write_text("")
    subprocess.run([*command, str(second)], cwd=tmp_path, check=True)
    assert sorted(map(int, log.read_text().split())) == [
        -1,
        0,
        *range(59, 100),
    ]  # 0 tests the store
    frame = pd.DataFrame({"x": range(100), "kind": [1, 1, 0, 0] * 25})
    expected = [frame.drop(i).x.var() + frame.drop(i).kind.mean() for i in range(100)]
    assert_array_equal(np.load(tmp_path / "result.npy"), expected)


def entries(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("output.pkl")}


def replicates(statistic, x, memory, **options):
    options |= {"algorithm": "refit", "diagnose": False, "memory": memory}
    return JackknifeEstimator(statistic, **options).fit(x).replicates_


def defined(text):
    """The function f as a notebook's cell defines it. These tests edit code, so it is text."""
    names = {"np": np, "partial": partial, "__name__": "__main__"}
    exec(text, names)
    return names["f"]


@pytest.mark.parametrize(
    "template",
    [
        "f = lambda x: x.sum() + (len(x) < 5) * {}",
        "k = {}\nf = lambda x: x.sum() + (len(x) < 5) * k",
        "f = lambda x, k={}: x.sum() + (len(x) < 5) * k",
        "f = (lambda k: lambda x: x.sum() + (len(x) < 5) * k[0])(np.array([{}]))",
        "f = partial(lambda x, k: x.sum() + (len(x) < 5) * k, k={})",
        "def g(n): return g(n - 1) if n else {}\nf = lambda x: x.sum() + (len(x) < 5) * g(2)",
        "class F:\n def __call__(self, x): return x.sum() + (len(x) < 5) * {}\nf = F()",
        "k = {{{}}}\nf = lambda x: x.sum() + (len(x) < 5) * max(k)",
        "import scipy.sparse as s\nk = s.eye(1) * {}\nf = lambda x: x.sum() + (len(x) < 5) * "
        "k.sum()",
        "class F:\n k = property(lambda _: {})\nf = lambda x: x.sum() + (len(x) < 5) * F().k",
        "from functools import cache\ng = cache(lambda: {})\nf = lambda x: x.sum() + (len(x) < 5) "
        "* g()",
        "m = type(np)('m')\nm.k = {}\nf = lambda x: x.sum() + (len(x) < 5) * m.k",
    ],
)
def test_changed_code_never_gets_an_old_answer(tmp_path, template):
    """The change leaves the estimate alone, so only the code can give it away."""
    x = np.arange(5)
    for k in (1, 2, 1):
        assert_array_equal(replicates(defined(template.format(k)), x, tmp_path), 10 - x + k)
    assert len(entries(tmp_path)) == 10


@pytest.mark.parametrize("name", ["my_statistics", "colorsys"], ids=["own", "shadows the stdlib"])
def test_a_changed_module_never_gets_an_old_answer(tmp_path, monkeypatch, name):
    module = type(np)(name)
    module.__file__ = str(tmp_path / f"{name}.py")
    monkeypatch.setitem(sys.modules, name, module)
    for k in (1, 2):
        exec(f"def f(x): return x.sum() + (len(x) < 2) * {k}", vars(module))
        assert replicates(module.f, [0, 0], tmp_path).tolist() == [k, k]


def test_the_key_covers_data_scheme_parameters_and_versions(tmp_path, monkeypatch):
    X, y = regression(8)
    memory = Memory(tmp_path, verbose=0)

    def stores_anew(X=X, depth=2, cv=4):
        before = entries(tmp_path)
        tree = DecisionTreeRegressor(max_depth=depth, random_state=0)
        stored, fresh = (
            JackknifeRegressor(tree, cv=cv, memory=m).fit(X, y) for m in (memory, None)
        )
        assert_array_equal(stored.predict_interval(X, 0.5), fresh.predict_interval(X, 0.5))
        return entries(tmp_path) != before

    assert stores_anew()
    assert not stores_anew(X.copy())
    assert all([stores_anew(X + 1), stores_anew(depth=1), stores_anew(cv=2)])
    for module in (checkpoints, checkpoints.sklearn):
        monkeypatch.setattr(module, "__version__", "99")
        assert stores_anew()


def test_the_bootstrap_resumes_only_its_own_seed(tmp_path):
    for seed in (0, 1, 0):
        stored, fresh = (
            BootstrapEstimator(np.mean, n_resamples=5, random_state=seed, memory=m).fit(range(9))
            for m in (tmp_path, None)
        )
        assert_array_equal(stored.replicates_, fresh.replicates_)
    assert len(entries(tmp_path)) == 10


@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_truncated_entry_is_recomputed(tmp_path, kept):
    expected = replicates(np.var, range(5), str(tmp_path))
    for path in entries(tmp_path):
        os.truncate(path, int(kept * path.stat().st_size))
    assert_array_equal(replicates(np.var, range(5), str(tmp_path)), expected)


def test_what_cannot_be_hashed_runs_without_memory(tmp_path):
    lock = threading.Lock()
    with pytest.warns(JackknifeWarning, match="memory is not used"):
        assert replicates(lambda x: x.sum() + lock.locked(), [1, 2], tmp_path).tolist() == [2, 1]


def test_equal_frames_have_equal_keys():
    whole = pd.DataFrame({"a": [1.0, 2], "b": [3.0, 4]})
    assert fingerprint(whole) == fingerprint(whole[["a"]].assign(b=[3.0, 4]))
    assert fingerprint(whole) != fingerprint(whole.rename(columns={"b": "c"}))
