"""Smooth statistics as people write them, by what they are called on. The benchmarks count them."""

import math

import numpy as np
import pandas as pd
from scipy import linalg, optimize, special, stats
from sklearn import metrics

NAMES = {"np": np, "pd": pd, "math": math, "stats": stats, "metrics": metrics}
NAMES |= {"linalg": linalg, "optimize": optimize, "special": special}
SPELLINGS = {
    "x": """x.mean(); x.std(ddof=1) / x.mean(); np.log(np.var(x)); np.exp(np.mean(np.log(x)))
    1 / np.mean(1 / x); np.sqrt(np.mean(x**2)); np.linalg.norm(x) / np.sqrt(len(x)); (x > 3).mean()
    np.mean((x - x.mean()) ** 3) / x.std() ** 3; float(np.var(x)); math.log(x.mean())
    np.asarray(x).std(); np.array([x.mean(), x.var()]); x.mean() ** 2 / x.var(); sum(x) / len(x)
    np.log(np.mean(np.exp(-x))); np.prod(x) ** (1 / len(x)); np.mean(np.digitize(x, [2, 4]))
    np.histogram(x, [0, 2, 4, 99])[0] / len(x); np.polyval([1, 2, 0], x.mean())
    np.mean(np.exp(x / x.mean())); np.angle(np.exp(1j * x).mean())
    np.arctan2(np.sin(x).mean(), np.cos(x).mean()); np.mean(x / x.mean() * np.log(x / x.mean()))
    stats.skew(x); stats.skew(x, bias=False) ** 2; stats.kurtosis(np.log(x)); stats.sem(x)
    stats.variation(x); stats.gmean(x); stats.hmean(x); stats.moment(x, 3); stats.tvar(x)
    stats.gstd(x); np.mean(stats.zscore(x) ** 4); stats.ttest_1samp(x, 3).statistic
    stats.norm.cdf(x.mean() / x.std()); stats.norm.logpdf(x, 3, 2).mean(); stats.describe(x).variance
    stats.circmean(x); stats.jarque_bera(x).statistic; stats.norm.fit(x)
    special.logsumexp(x) - np.log(len(x)); special.digamma(x.mean()); special.gammaln(x).mean()
    optimize.brentq(lambda m: np.tanh(x - m).sum(), 0, 20)""",
    "x, y": """np.corrcoef(x, y)[0, 1]; np.cov(x, y)[0, 1] / np.var(x, ddof=1); x.sum() / y.sum()
    x @ y / (x @ x); x @ y / np.linalg.norm(x) / np.linalg.norm(y); np.polyfit(x, y, 1)
    np.polyfit(x, y, 2)[0]; np.polyval(np.polyfit(x, y, 1), 3); np.polyfit(x, y, 1, w=x)
    np.polynomial.polynomial.polyfit(x, y, 1); np.linalg.lstsq(x[:, None], y, rcond=None)[0]
    np.linalg.lstsq(np.column_stack([np.ones(len(x)), x]), y, rcond=None)[0]
    np.linalg.lstsq(np.c_[x, np.ones_like(x)], y, rcond=None)[0]; np.cov(x, aweights=y**2)
    np.average(x, weights=y**2); np.corrcoef(np.vstack([x, y]))[0, 1]; np.cov([x, y])[0, 1]
    stats.pearsonr(x, y)[0]; np.arctanh(stats.pearsonr(x, y).statistic); stats.linregress(x, y).slope
    stats.linregress(x, y).rvalue ** 2; stats.ttest_rel(x, y).statistic
    stats.ttest_ind(x[y > 4], x[y <= 4], equal_var=False).statistic
    np.sqrt(metrics.mean_squared_error(x, y)); 2 * metrics.roc_auc_score(y > 4, x) - 1
    np.std(y - np.polyval(np.polyfit(x, y, 1), x))""",
    "X": """X.mean(axis=0); np.corrcoef(X.T); np.cov(X, rowvar=False); np.trace(np.cov(X.T))
    np.linalg.det(np.cov(X.T)); np.linalg.slogdet(np.cov(X.T))[1]; np.linalg.inv(np.corrcoef(X.T))
    np.linalg.eigvalsh(np.cov(X.T))[-1] / np.trace(np.cov(X.T)); np.linalg.norm(X.mean(0))
    np.linalg.eigvalsh(np.cov(X.T)).max(); np.linalg.cholesky(np.cov(X.T))[1, 0]; X.T @ X / len(X)
    X.mean(0) @ np.linalg.solve(np.cov(X.T), X.mean(0)); np.linalg.norm(X, axis=1).mean()
    np.linalg.solve(X[:, :2].T @ X[:, :2], X[:, :2].T @ X[:, 2]); linalg.eigvalsh(np.cov(X.T))
    1.5 * (1 - X.var(0, ddof=1).sum() / X.sum(1).var(ddof=1)); stats.skew(X).mean()
    np.corrcoef(X.T)[np.triu_indices(3, 1)].mean(); np.cov(X.T, aweights=X[:, 0] ** 2)[1, 2]
    np.linalg.svd(X - X.mean(0), compute_uv=False)[0] ** 2 / len(X)
    np.einsum("ij,ik->jk", X, X) / len(X)""",
    "d": """d.a.mean() / d.b.mean(); d.a.skew(); d.a.kurt(); d[["a", "b"]].skew(); d.a.corr(d.b)
    d[["a", "b", "c"]].corr().loc["a", "c"]; d.mean(numeric_only=True); d.a.agg(["mean", "std"])
    d.groupby("g").a.mean(); d.groupby("g")["a"].std(); d.groupby("g")[["a", "b"]].mean()
    d.groupby("g").a.mean().diff().iloc[-1]; d.groupby(["g", "h"]).a.mean(); d.a.groupby(d.h).var()
    d.groupby("g").size() / len(d); d.groupby("g").a.agg("mean").var(); d.groupby("g").a.sum() / d.a.sum()
    d.groupby("g").apply(lambda e: e.a.mean() / e.b.mean()); d.g.value_counts(normalize=True)
    d.g.value_counts(normalize=True)["u"]; 1 - (d.g.value_counts(normalize=True) ** 2).sum()
    stats.entropy(d.g.value_counts()); d.query("h == 1").a.mean(); d.eval("a / b").mean()
    d.assign(r=d.a * d.b).r.mean(); d.g.map({"u": 1, "v": 2, "w": 4}).mean(); d.g.str.contains("u").mean()
    d.a.apply(np.log).std(); d.loc[d.h == 1, "a"].mean() - d.loc[d.h == 0, "a"].mean()
    d.drop(columns="g").std(); d[["a", "b"]].corrwith(d.c); d.a.describe()["std"]
    pd.crosstab(d.g, d.h, normalize="index"); d.pivot_table("a", "g", "h"); np.polyfit(d.a, d.b, 1)
    stats.pearsonr(d.a, d.b)[0]; np.linalg.det(d[["a", "b"]].cov())
    (d.a - d.groupby("g").a.transform("mean")).var()""",
}
CASES = [
    f"lambda {arguments}: {body.strip()}"
    for arguments, text in SPELLINGS.items()
    for body in text.replace("\n", ";").split(";")
]


def case(text, n=40):
    """The statistic, and data for it."""
    rng = np.random.default_rng(0)
    x, X = rng.gamma(6, 0.5, n), rng.normal(2, size=(n, 3))
    d = pd.DataFrame({"a": x, "b": X[:, 0] + 4, "c": X[:, 1] + x})
    d = d.assign(g=rng.permutation(np.resize(list("uuuvvw"), n)), h=np.arange(n) % 2)
    data = {"x": [x], "x, y": [x, x + X[:, 2]], "X": [X], "d": [d]}
    return eval(text, dict(NAMES)), data[text.removeprefix("lambda ").partition(":")[0]]
