"""A user's program for version 0.1: every name in its manual and its notebooks, and every flag.

It ran on that version. Later versions must run it as it stands, so never edit it to make it pass.
"""

import contextlib
import datetime
import io
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import trigreg
import trigreg_core as core
from trigreg import basis, bounds, experiment, files, gallery, resources, signals, tables
from trigreg.cli import main
from trigreg.experiment import STRATEGIES, Draw, attempt
from trigreg.job import Job, parse_period
from trigreg.plots import NAMES, Panel, fit_panel, show
from trigreg.plots.scene import Scene
from trigreg.widgets import Explorer, Workbench, lam_slider, live, slider

close = np.testing.assert_allclose

# The core
x = core.nodes(n=101)
y = signals.f1(x) + signals.noise(signals.f1(x), 20, 0)
grid = core.lambda_grid(zeta0=1, q=2**-0.1, count=400)
close(core.lambda_grid(), 2.0 ** (-np.arange(1, 401) / 10))
problem = core.Problem(y=y, s=2.0, degree=None, beta=None)
lam = core.gcv(problem=problem, grid=grid)
assert lam in grid and core.lcurve(problem, grid=None) > 0
close(problem.residual(core.morozov(problem, sigma=0.15, grid=None)), 2 * np.pi * 0.15**2)
close(problem.gcv(lam=grid), problem.residual(grid) / problem.trace(grid) ** 2)
assert problem.penalty(lam) > 0 and problem.curvature([lam]).shape == (1,)
assert (problem.degree, problem.s, problem.z.size, problem.log_beta.size) == (50, 2, 101, 101)
p = problem.solve(lam=lam)
close(p(x), p.sample(n=101))
close(
    core.TrigPolynomial(p.coefficients).derivative(order=1)(0.0), (p(1e-6) - p(-1e-6)) / 2e-6, 1e-6
)
close(core.barycentric(y, x, lam=1.0, tau=2.0), y / 5)
diagonal = core.DiagonalProblem(z=problem.z, log_beta=problem.log_beta, outside=0.0, n=101, count=1)
assert core.gcv(diagonal, grid) == lam
assert issubclass(core.DiscrepancyError, ValueError) and issubclass(core.RangeWarning, UserWarning)
assert np.isnan(attempt(core.morozov, problem, 99.0)[0])

# smooth and its result
options = dict(period=2 * np.pi, sigma=None, s=None, lam=None, noise="auto", robust=False, axis=-1)
fit = trigreg.smooth(y=y, x=x, method="gcv", **options)
assert isinstance(fit, trigreg.Fit) and issubclass(trigreg.SmoothingWarning, UserWarning)
close(fit.values, problem.solve(fit.lam)(x), atol=1e-10)
close([fit(), fit(x)], [fit.values] * 2)
close(fit.derivative(x=x, order=2), problem.solve(fit.lam).derivative(2)(x), atol=1e-8)
close(fit.filter, 1 / (1 + fit.lam * np.arange(51.0) ** 4))
lower, upper = fit.band(x=fit.grid(points=7), level=0.9)
assert np.all(lower < upper) and not fit.outliers.any() and 0.1 < fit.sigma < 0.2 and fit.dof > 3
assert (fit.s, fit.rho, fit.n_used, fit.n_series, fit.method) == (2, 0, 101, 1, "gcv")
assert fit.period == 2 * np.pi and fit.plot(ax=fit.plot(), series=0).lines
label, at, turns, data, values, wild, fine, curve, lower, upper = fit.folded(series=0)
close([data, values], [y, fit.values])
for method in ("auto", "lcurve", "morozov"):
    for noise in ("white", "ar1"):
        many = trigreg.smooth(np.c_[y, y], sigma=0.15, method=method, noise=noise, axis=0)
        assert many.values.shape == (101, 2) and many.lam.shape == many.dof.shape == (2,)
assert trigreg.smooth(np.where(x == x[9], 50, y), robust=True, lam=1e-3, s=3).outliers[9]

# Files
weather = trigreg.read_table(resources.data("seattle-weather.csv"))
assert weather.columns[2] == "temp_max" and weather["date"].year[0] == 2012
seasons = trigreg.smooth(weather["temp_max"], weather["date"], period="year")
assert seasons.period == datetime.timedelta(days=365.25) and seasons.rho > 0.5
assert seasons.derivative(["2016-04-01"]) > 0 and (resources.folder("notebooks")).is_dir()
text = "when;value;error\n" + "".join(f"{d:02}/04/2020;{d % 7},5;0,3\n" for d in range(1, 29))
Path("days.csv").write_text(text)
table = trigreg.read_table(
    "days.csv", decimal=",", date_order="dmy", delimiter=";", encoding="utf-8", sheet=None,
    missing=["?"], empty_rows="skip",
)  # fmt: skip
assert list(table.notes) == [] and table["value"][0] == 1.5
job = Job(table.select(y="value", x="when", sigma="error"), period=parse_period("week"))
assert list(job.table()) == ["x", "y", "fit", "lower", "upper"] and "28 used" in job.summary()
job.save("job.csv", "job.png")

# What the notebooks import
with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
    warnings.simplefilter("ignore")
    draw = Draw(signals.f2, 101, 20, 0, 2.0)
    chosen = draw.choices()
    assert tuple(chosen) == STRATEGIES and set(STRATEGIES) < set(NAMES)
    assert draw.l2_error(chosen["opt"]) < draw.l2_error(0) and draw.uniform_error(0) > draw.sigma
    assert draw.curve(lam).shape == draw.truth.shape == draw.test_x.shape
    close([draw.y, draw.x], [draw.clean + draw.noise, x])
    assert experiment.choose(experiment.draws(signals.tsunami, 2, 101, 10, 0, 2.0))["gcv"].size == 2
    close(basis.trapezoid(basis.kernel(x, 5)), 1)
    assert basis.matrix(x, 3).shape[1] == basis.frequencies(3).size
    known = (50, 2.0, 0.3, bounds.w_norm(signals.f1, 2.0))
    assert bounds.uniform_bound(lam, *known) > 0 < bounds.l2_bound(lam, *known)
    assert bounds.lebesgue_constant(lam, 101, 2.0) < bounds.lebesgue_bound(lam, 50, 2.0)
    close(bounds.condition_number(lam, 50, 2.0) * bounds.filters(lam, 50, 2.0)[-1], 1)
    assert bounds.c_factor(lam, 50, 2.0) > 1 and bounds.bias_bound(4.0, 1.0) == 1
    assert bounds.regularity_ratio(draw.problem, 1e-9, draw.noise) < bounds.morozov_constant(101)
    assert bounds.vallee_poussin(signals.f1, 8).degree == 15
    assert set(bounds.gcv_bounds(problem, 1)) == {"printed lower", "lower", "upper"}
    errors = gallery.errors(32, 2, 0, 2.0, {"bump": gallery.shifted(signals.GALLERY["bump"])})
    means = gallery.geometric_mean(gallery.ratios(errors))
    assert set(means.index) == {"corner", "mor", "gcv", "auto"} and errors.coverage.max() <= 1
    assert len(errors) == len(gallery.LEVELS) and signals.rms([3.0, -3.0]) == 3
    simulated = tables.simulate(range(10, 81, 10), 3, 501, 2.0, 0, 20)
    assert {"printed", "ours", "median", "low", "high", "inside"} <= set(tables.compare(simulated))
    assert tables.distance(simulated) < 0.3 and len(tables.printed()) == 8 * len(tables.FUNCTIONS)
    files.write_text("out/table.csv", "a\n")

    def view(lam=1e-3, s=2.0):
        panel = Panel("t", "x", "y", log="", ylim=(0, 3), equal=False, legend=None, rows=None)
        panel.dots(x, y, "a").line(x, y, "b", style="o-").band(x, y, y + 1, "c").rings(x, y)
        return [panel.reference(x, 1, "d").mark(chosen, np.cos, np.sin, label=False)]

    show(*view(), fit_panel(fit, 0, "x", "y", "t"), save="out/f", formats=("png", "pdf"), columns=2)
    scene = Scene("f2", 101, 20, 2.0, 0)
    show(*scene.panels(1e-6), *job.panels(), height=2)
    assert "GCV" in scene.report(1e-6) and Path("out/f.pdf").exists()
    live(view, lam=lam_slider(1e-3, -10, 1), s=slider("s", 0.5, 5, 2.0, 0.1))
    Explorer("f2", 101, 20, 2.0, 1e-6, 0)
    assert Workbench(resources.data("seattle-weather.csv"), "temp_max", "", "year", "out").job

# The command line
flags = """--y value --x when --period week --sigma error --method gcv --noise white --robust
    --points 14 --derivative --decimal , --date-order dmy --empty-rows skip --delimiter ;
    --encoding utf-8 --missing ? --output days.out.csv --plot days.svg"""
assert main(["smooth", "days.csv", *flags.split()]) == 0
saved = pd.read_csv("days.out.csv", parse_dates=["x"])
assert list(saved) == ["x", "y", "fit", "lower", "upper", "derivative"] and len(saved) == 14
pd.DataFrame({"y": y}).to_excel("book.xlsx", sheet_name="Run", index=False)
assert main(["smooth", "book.xlsx", "--sheet", "Run", "-o", "book.csv"]) == 0
close(pd.read_csv("book.csv").fit, trigreg.smooth(y).values)
# argparse takes any unambiguous beginning of a flag.
assert main(["smooth", "book.xlsx", "--sigm", "0.15", "--der", "--o", "book.csv"]) == 0
command = [sys.executable, "-m", "trigreg", "reproduce", "09", "-p", "s", "3"]
subprocess.run([*command, "--out", "s3", "--timeout", "300"], check=True)
assert Path("s3/figure2_lcurves.pdf").exists() and Path("s3/09_fig2_lcurves.ipynb").exists()
