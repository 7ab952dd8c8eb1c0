import dense
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import trigreg
from trigreg import SmoothingWarning, resources, signals, smooth

X = 2 * np.pi * np.arange(120) / 40


@pytest.fixture
def rows(rng):
    noise = [0.05 * (1 + k) * dense.ar1(rng, 120, 0.8 * (k % 2)) for k in range(6)]
    return signals.f1(X) + np.array(noise)


@pytest.mark.filterwarnings("ignore::trigreg.SmoothingWarning")
@pytest.mark.parametrize("method", ["auto", "gcv", "lcurve", "morozov"])
@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"x": X, "period": 2 * np.pi},
        {"x": X + np.sin(X**2) / 20, "period": 2 * np.pi, "robust": True},
    ],
)
def test_a_batch_is_its_series_one_by_one(method, layout, rows):
    rows[2, 7], rows[4] = np.nan, 3.0
    options = layout | {"method": method, "sigma": 0.35 if method == "morozov" else None}
    rows[[0, 1, 2, 3, 5]] += 0.3 * np.random.default_rng(1).standard_normal((5, 120))
    batch = smooth(rows, **options)
    for i, y in enumerate(rows):
        one = smooth(y, **options)
        assert_allclose(batch.values[i], one.values, atol=1e-6)
        assert_allclose(batch.band([0.5, 2])[0][i], one.band([0.5, 2])[0], atol=1e-6)
        assert_allclose([batch.lam[i], batch.rho[i]], [one.lam, one.rho], rtol=1e-5)
    assert len(set(batch.lam)) > 2


@pytest.mark.filterwarnings("ignore:.*as sigma says")
def test_any_axis(rows):
    cube = np.moveaxis(rows.reshape(2, 3, 120), 2, 1)
    sigma = np.broadcast_to(0.1 + np.arange(3) / 10, cube.shape)
    fit = smooth(cube, X, period=2 * np.pi, axis=1, sigma=sigma)
    assert fit.values.shape == fit.outliers.shape == cube.shape and fit.lam.shape == (2, 3)
    assert fit(np.ones((4, 5))).shape == (2, 4, 5, 3) and fit.derivative(1.0).shape == (2, 3)
    assert_allclose(fit(X), fit.values, atol=1e-9)
    assert_allclose(fit.values[1, :, 2], smooth(rows[5], X, period=2 * np.pi, sigma=0.3).values)


def test_series_that_cannot_be_fitted_are_nan_with_one_warning(rows):
    whole = smooth(rows, noise="white").values
    rows[1], rows[3, 2:] = np.nan, np.nan
    with pytest.warns(SmoothingWarning, match="2 of 6 series") as caught:
        fit = smooth(rows, noise="white")
    assert len(caught) == 1 and np.isnan([fit.values[1], fit.band()[0][3]]).all()
    assert_allclose(fit.values[[0, 2, 4, 5]], whole[[0, 2, 4, 5]])
    assert smooth(np.empty((0, 120))).values.shape == (0, 120)
    assert len(fit.plot().lines) == 8


def test_a_closed_outline_is_two_series():
    horse = pd.read_csv(resources.data("horse-outline.csv")).to_numpy()
    fit = smooth(horse, axis=0, period=len(horse) - 1, sigma=0.3)
    assert 0.05 < dense.rms(fit.values - horse) < 0.3
    assert_allclose(fit.values[0], fit.values[-1])


@pytest.mark.filterwarnings("ignore::trigreg.SmoothingWarning")
def test_chunks_on_a_dask_cluster_match_the_whole(rng):
    time = pd.date_range("2020", periods=96, freq="h")
    values = np.sin(2 * np.pi * np.arange(96) / 24)[:, None, None] + rng.normal(0, 0.2, (96, 4, 6))
    values[:, :2, :3], values[5, 3, 4] = np.nan, np.nan  # the first chunk is all sea
    field = xr.DataArray(values, {"time": time}, ("time", "lat", "lon"))
    lazy = xr.apply_ufunc(
        lambda y, x: trigreg.smooth(y, x, period="day").values,
        field.chunk(time=-1, lat=2, lon=3),
        kwargs={"x": time},
        input_core_dims=[["time"]],
        output_core_dims=[["time"]],
        dask="parallelized",
        output_dtypes=[float],
    )
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster, Client(cluster):
        result = lazy.compute().transpose(*field.dims)
    assert_allclose(result, smooth(values, time, period="day", axis=0).values, atol=1e-9)
    assert np.isfinite(result[:, 2:]).all()
