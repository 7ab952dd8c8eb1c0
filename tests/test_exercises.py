"""Each notebook's "Try", done: the run bears out the folded answer."""

import numpy as np
import pytest
from fit_cache import SMOOTH
from notebook_runs import run
from pytest import approx

import trigreg


def test_00_little_noise_leaves_little_to_gain():
    result = run("00", snr_db=60)
    assert 1 - result.draw.l2_error(result.chosen) / result.draw.l2_error(0) == approx(1 / 7, 0.1)


def test_01_the_error_falls_geometrically():
    errors = np.array([run("01", n=n).max_error for n in (21, 41, 61)])
    assert errors[:-1] / errors[1:] == approx(23, 0.05)


def test_02_doubling_s_squares_lambda():
    assert all(
        "frequency 5.62" in run("02", s=s, lam=lam).text for s, lam in [(2, 1e-3), (4, 1e-6)]
    )


def test_03_constant_weights_gain_what_theory_says():
    assert 0.94 < run("03").with_constant < 0.98
    noisy = run("03", snr_db=-5)
    assert noisy.with_constant == approx(0.5, 0.05) and noisy.factor == approx(0.25, 0.1)


def test_04_only_the_uniform_bound_finds_lambda_at_low_noise():
    result = run("04", snr_db=80)
    l2, uniform = (
        result.lams[lines["bound"].argmin()] / result.lams[lines["measured"].argmin()]
        for lines in result.results.values()
    )
    assert l2 > 2000 and 1 / 3 < uniform < 3


def test_05_less_noise_makes_a_wrong_sigma_less_harmful():
    noisy, quiet = (run("05", n=101, snr_db=level).sensitivity for level in (20, 60))
    assert (quiet.loc["3 % too high"] < noisy.loc["3 % too high"]).all()


def test_06_a_steeper_filter_jumps_later():
    for s, last_good in [(2, 30), (3, 50)]:
        ratios = run("06", ("1, 4, 16, 64", "1, 2"), s=s).error_ratios
        assert ratios[last_good] < 1.5 and ratios[last_good + 10] > 50


def test_07_gcv_collapses_only_with_the_blunter_filter():
    assert run("07").collapsed == ["70 dB", "80 dB", "100 dB"] and run("07", s=4).collapsed == []


def test_08_the_corner_leaves_its_valley_and_the_valley_follows_s():
    quiet, sharp = run("08", snr_db=50), run("08", s=4)
    assert quiet.chosen["f2"]["corner"] == 0.125
    assert list(quiet.verdicts.values()) == ["holds", "does not hold"]
    best = sharp.chosen["f2"]["opt"]
    assert 1e-14 < best < 1e-13 and sharp.draws["f2"].l2_error(best) == approx(0.17, abs=0.005)


def test_09_the_corner_runs_to_the_top_of_the_grid():
    result = run("09", snr_db=40)
    assert result.marks["f2"]["corner"] == 0.125
    assert list(result.verdicts.values()) == ["holds", "does not hold", "not tested"]


def test_10_the_comparison_can_fail():
    result = run("10", s=3, draws=30)
    assert result.outside > 32
    assert result.verdicts["Tables 1 and 2, with N = 501 and s = 3"] == "does not hold"


def test_11_neither_loud_noise_nor_aliasing_passes_for_recovery():
    loud, aliased = run("11", snr_db=0), run("11", n=51)
    assert loud.median["corner"] > loud.median["gcv"] == approx(loud.median["none"] / 3, 0.1)
    for result in (loud, aliased):
        assert result.verdicts["Figure 3, GCV recovers the signal"] == "does not hold"
    assert "aliased" in aliased.text and "aliased" not in loud.text


def test_13_most_of_the_margin_survives_a_sharper_oracle():
    blunt, sharp = (1 - run("13", until="summary", s=s, draws=3).summary.auto for s in (2, 4))
    assert blunt > sharp > blunt / 2


def test_14_the_lows_swing_less_than_the_highs():
    result = run("14", ("temp_max", "temp_min"), until="seasons")
    highs = result.trigreg.smooth(result.weather["temp_max"], result.date, period="year")
    assert np.ptp(result.seasons.values) / np.ptp(highs.values) == approx(2 / 3, 0.1)


def test_16_the_season_has_grown():
    early, late = run("16", until="fit", last_year=1970), run("16", until="fit", first_year=1989)

    def by_least_squares(result):
        year, co2 = result.year[result.known], result.co2[result.known]
        waves = np.column_stack(
            [f(2 * np.pi * k * year) for k in (1, 2, 3) for f in (np.cos, np.sin)]
        )
        slow = np.vander((year - year.mean()) / 7, 9)
        return np.ptp(waves @ np.linalg.lstsq(np.hstack([waves, slow]), co2)[0][:6])

    growth = late.fit.amplitude / early.fit.amplitude
    assert growth == approx(by_least_squares(late) / by_least_squares(early), abs=0.02)
    assert growth == approx(1 + 1 / 6, abs=0.02)


def test_17_measuring_at_one_hour_shares_the_odds_with_the_aliases():
    candidates = run("17", until="star", hours=0.05).star.candidates
    (truth,) = [one for one in candidates if one.period == approx(0.6137, 1e-4)]
    assert candidates[0].period == approx(2.70, abs=0.01) and candidates[0].probability < 0.5
    assert truth.probability < 0.15
    assert sum(one.probability for one in candidates if "alias" in one.relation) > 0.15


def test_17_unlike_eclipses_give_the_orbit():
    result = run("17", second_eclipse=0.7)
    assert result.binary.period == approx(result.orbit, 1e-3)


def test_18_less_jitter_lowers_the_floor_of_the_closed_form():
    rough, fine = (run("18", jitter=jitter, draws=1) for jitter in (0.5, 0.1))
    for name in ("f1", "f2"):
        assert 10 <= fine.highest_snr[name] - rough.highest_snr[name] <= 20
        floors = [result.least[name, "closed form"][-1] for result in (rough, fine)]
        assert floors[0] / floors[1] == approx(5, 0.5)


@pytest.mark.filterwarnings("ignore::trigreg.SmoothingWarning")  # the notebook prints them
def test_19_the_week_matters_more_than_the_year():
    """The notebook's own comparison, without its other fits, which take long."""
    bikes = trigreg.read_table(trigreg.resources.data("bike-hourly.csv"))
    when, riders = bikes["time"], bikes["riders"]
    hidden = (when - when[0]).days // 7 % 5 == 2
    errors = []
    for options in [{"period": "week", "change": False}, {"period": "day,year"}]:
        fit = SMOOTH(riders[~hidden], when[~hidden], floor=0, **options)
        errors.append(np.linalg.norm(fit.predict(when[hidden])[0] - riders[hidden]))
    assert errors[1] > 1.05 * errors[0]


def test_20_more_noise_widens_the_limits_of_a_jump():
    jumps = run(
        "20", ("np.arange(4, 9)", "np.arange(3, 5)"), until="ours", snr_db=5, draws=1
    ).fit.jumps
    steps = [(jump.x_upper - jump.x_lower) * 512 / (2 * np.pi) for jump in jumps]
    assert len(jumps) == 2 and max(steps) > 2.5


@pytest.fixture(scope="module")
def rates():
    return run("22", s=0.5, draws=30, seed=1)


def test_22_a_low_order_saturates(rates):
    assert rates.slopes["opt"] == approx(-1 / 3, abs=0.03)
    assert rates.exponent("f1", 0.5) == rates.exponent("triangle", 0.5) == approx(1 / 3)


@pytest.mark.parametrize("name, factor", [("f1", 4.8), ("square", 16)])
def test_22_so_many_times_more_samples_halve_the_error(rates, name, factor):
    few, many = (rates.least_error(name, round(1000 * k) + 1, 20, 2) for k in (1, factor))
    assert few / many == approx(2, 0.05)


def test_22_the_measured_exponents_are_those_of_the_theory(rates):
    assert rates.formula_agrees
    for column in ("varying N", "varying sigma"):
        assert rates.exponents[column].to_numpy() == approx(rates.exponents.theory, abs=0.06)


def test_23_less_noise_gains_little_and_more_blur_costs_much():
    default, quiet, strong = (
        run("23", draws=20, seed=1, **change) for change in ({}, {"snr_db": 80}, {"blur": 0.6})
    )
    error = default.deblurring.gcv.median()
    assert default.blur_error == approx(0.32, abs=0.01) and error == approx(0.02, 0.1)
    assert error / quiet.deblurring.gcv.median() == approx(15, 0.15)
    assert strong.blur_error / default.blur_error == approx(1.6, 0.03)
    assert strong.deblurring.gcv.median() > max(3 * error, 0.06)


def test_23_the_dense_solve_notices_wrong_weights():
    claim, slip = "The diagonal problem is the dense one", ("float(s) / mu)", "float(s) * mu)")
    assert run("23", n=61, draws=1).verdicts[claim] == "holds"
    assert run("23", slip, n=61, draws=1).verdicts[claim] == "does not hold"


def test_24_more_samples_make_the_pooled_band_cover_less():
    few, many = (run("24", until="coverage", samples=n, draws=25).coverage for n in (48, 192))
    assert many["pooled"] < few["pooled"] - 0.1 and many["mixed"] > 0.85
