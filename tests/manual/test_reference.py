"""The built API reference has all that a fitted object offers. This needs the `dev` extra."""

import inspect
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pandas as pd
import pytest
from oracles import classification
from sklearn.linear_model import LogisticRegression
from test_public_objects import PUBLIC
from test_stored import fitted_objects

import skjack

pytest.importorskip("myst_parser")
pytestmark = pytest.mark.xdist_group("site")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    built_before = shutil.ignore_patterns("_build", "generated")
    for name in ("docs", "examples"):
        shutil.copytree(Path(__file__).parents[2] / name, folder / name, ignore=built_before)
    command = [sys.executable, "-m", "sphinx", "-q", "-W", folder / "docs", folder / "html"]
    subprocess.run(command, check=True)
    return folder / "html"


@pytest.fixture(scope="module")
def instances():
    X, y = classification(40, 2)
    frame = pd.DataFrame(X, columns=["a", "b"])
    model = LogisticRegression()
    with_names_and_classes = [
        skjack.JackknifeEstimator(model),
        skjack.BootstrapEstimator(model, n_resamples=50),
        skjack.JackknifeClassifier(model, statistic="auto"),
        skjack.JackknifeSearchCV(model, {"fit_intercept": [True, False]}),
    ]
    with warnings.catch_warnings(action="ignore"):
        fitted = [each.fit(frame, y) for each in with_names_and_classes]
        return [*fitted_objects(), *fitted, skjack.DeleteD(), skjack.JackknifeWarning()]


@pytest.mark.parametrize("name", PUBLIC)
def test_each_object_has_a_whole_page(site, instances, name):
    page = (site / "generated" / f"{name}.html").read_text("utf-8")
    assert f'id="{name}"' in page
    described = set(re.findall(r"<dt><strong>\**(\w+)</strong>", page))
    described |= set(re.findall(rf'id="{name}\.(\w+)"', page))

    public = PUBLIC[name]
    offered = set()
    if inspect.isclass(public):
        offered |= set(dir(public)) - set(dir(BaseException))
        offered |= {key for each in instances if type(each) is public for key in vars(each)}
    if name != "skjack.ReplicateError":  # An exception's own constructor has no signature.
        offered |= set(inspect.signature(public).parameters)
    assert {key for key in offered if not key.startswith("_")} - described == set()


def test_the_guide_links_to_the_reference(site):
    page = (site / "getting_started.html").read_text("utf-8")
    assert 'href="generated/skjack.compare.html#skjack.compare"' in page
