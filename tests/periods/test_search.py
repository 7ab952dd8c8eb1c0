"""What find_period() answers, on records whose period is known or that have none."""

import tracemalloc

import astropy.units as units
import numpy as np
import pandas as pd
import pytest
from rates import usually
from scipy.signal import lfilter

from trigreg import find_period, read_table, resources

STEPS = np.arange(400.0)


def sine(turns):
    return np.sin(2 * np.pi * turns)


def pulsation(turns):
    return np.interp(turns % 1, [0, 0.15, 1], [1, 0, 1])


def eclipses(turns, second):
    first, other = (np.exp(40 * (np.cos(2 * np.pi * (turns - at)) - 1)) for at in (0, 0.5))
    return first + second * other


def nights(n, rng):
    return np.sort(rng.choice(1500, n, replace=False)) + rng.uniform(-0.08, 0.08, n)


@usually()
def test_a_star_with_small_errors_outliers_and_missing_rows(rng):
    x = nights(60, rng)
    y, sigma = 17 + pulsation(x / 0.5671) + rng.normal(0, 0.04, 60), rng.uniform(0.004, 0.01, 60)
    y[[5, 30]] += 1.5
    y[[9, 41]], sigma[[9, 41]] = [99.977, 100.02], 99.999
    for search in (find_period(y, x, sigma=sigma), find_period(y[::-1], x[::-1])):
        assert search.period and abs(search.period - 0.5671) < 4 * search.error < 1e-4
        assert search.bounds[0] < 0.05 and search.candidates[0].probability > 0.9
    narrow = find_period(y, x, sigma=sigma, bounds=(0.3, 1.0))
    assert narrow.bounds == pytest.approx((0.3, 1.0)) and "Left out 2 samples" in repr(narrow)
    aliases = [1 / one.period for one in narrow.candidates if one.relation == "daily alias"]
    assert aliases[0] == pytest.approx(1 / 0.5671 + 1, abs=0.004)


@pytest.mark.parametrize("second, order", [(1.0, [0.5, 1]), (0.6, [1, 2])])
@usually()
def test_a_binary_is_among_the_first_two(second, order, rng):
    x = nights(400, rng)
    search = find_period(eclipses(x / 2.7183, second) + rng.normal(0, 0.05, 400), x)
    best, rival = search.candidates[:2]
    assert [best.period / 2.7183, rival.period / 2.7183] == pytest.approx(order, rel=1e-4)
    assert rival.relation == "double" and (best.probability > 0.9) == (second < 1)


@usually()
def test_a_faint_further_cycle_does_not_rule_out_a_binarys_orbit(rng):
    x = nights(400, rng)
    y = eclipses(x / 2.7183, 1) + 0.06 * sine(x / 17.3) + rng.normal(0, 0.05, 400)
    search = find_period(y, x, bounds=(0.5, 50))
    assert search.periods == pytest.approx([2.7183 / 2, 17.3], rel=1e-3)
    assert search.candidates[1].relation == "double" and search.candidates[1].probability > 0.1


def test_records_with_no_period_get_none(rng):
    found = []
    for x in (STEPS[:150], nights(50, rng)) * 5:
        white = rng.normal(size=(5, x.size))
        s = x / x[-1]
        for y in (
            white[0],
            lfilter([1], [1, -0.85], white[1]),
            np.cumsum(white[2] * np.diff(x, prepend=0).clip(0) ** 0.5),
            white[3] + 30 * np.tanh(6 * s - 3),
            np.exp(white[4]),
        ):
            found.append(find_period(y, x).period is not None)
    assert sum(found) <= 2


@pytest.mark.parametrize(
    "y", [0 * STEPS, 3 + STEPS**2, np.exp(STEPS / 90), STEPS > 170, STEPS == 7], ids=range(5)
)
def test_a_clean_trend_has_no_period(y):
    search = find_period(y)
    assert search.period is None and search.error is None and search.no_period > 0.5
    assert "none stands out" in repr(search)


@usually()
def test_the_noise_of_a_growing_trend_is_no_fading_cycle(rng):
    trend = 7 * np.exp(4 * STEPS / 400)
    assert find_period(trend + rng.normal(size=400)).period is None


@usually(8, of=10)
def test_a_steep_s_curve_is_no_cycle(rng):
    curve = 100 * np.tanh(8 * (STEPS[:60] / 59 - 0.5))
    assert find_period(curve + rng.normal(size=60)).period is None


@usually()
def test_a_few_zeros_and_ones_fit_some_period_by_chance(rng):
    assert find_period([0, 1, 1, 0, 1, 0, 0, 1, 0], rng.uniform(size=9)).period is None


def test_the_error_covers_and_is_no_wider_than_it_must_be(rng):
    misses, errors = [], []
    for _ in range(40):
        x, period = rng.uniform(0, 100, 80), rng.uniform(3, 3.1)
        search = find_period(sine(x / period) + rng.normal(0, 0.4, 80), x, bounds=(2, 5))
        misses.append((search.period - period) / search.error)
        errors.append(search.error)
    assert 0.65 < np.std(misses) < 1.35
    cramer_rao = 3.05**2 * 0.4 * np.sqrt(6 / 80) / (np.pi * 100)
    assert np.mean(errors) == pytest.approx(cramer_rao, rel=0.2)


@pytest.mark.parametrize("period", [2, 7, 24, 60])
@usually()
def test_any_pattern_of_whole_samples_on_a_walk(period, rng):
    pattern = np.resize(rng.permutation(period) / period, 400)
    search = find_period(pattern + rng.normal(0, 0.05, 400).cumsum() + STEPS / 20)
    assert search.period == period and search.bounds == (2, 200)


@pytest.mark.parametrize("period", [2.3, 7.3, 12.05, 37.7])
@usually()
def test_a_period_that_is_not_whole_is_left_so(period, rng):
    search = find_period(pulsation(STEPS / period) + rng.normal(0, 0.05, 400))
    assert search.period == pytest.approx(period, rel=1e-3) and not search.rough
    assert not search.candidates[0].is_round


@usually()
def test_rare_spikes_are_a_cycle_and_fill_values_are_not(rng):
    noise = rng.normal(0, 0.05, 400)
    assert find_period((STEPS % 70 == 3) + noise).period == 70
    y = np.where(rng.uniform(size=400) < 0.2, -999, sine(STEPS / 23.4) + noise)
    assert find_period(y).period == pytest.approx(23.4, abs=0.02)


@pytest.mark.parametrize("width", [0.025, 0.012])
@usually()
def test_a_beat_is_found_from_harmonics_beyond_the_bounds(width, rng):
    x = np.sort(rng.uniform(0, 2000, 2000))
    offset = (x / 71.3 % 1 - 0.5) / width
    beat = (1 - offset**2) * np.exp(-(offset**2) / 2)  # its first harmonic is next to nothing
    search = find_period(beat + rng.normal(0, 0.1, 2000), x, bounds=(45, 105))
    assert search.period == pytest.approx(71.3, rel=1e-3)


@usually()
def test_many_wild_values_do_not_hide_a_cycle(rng):
    x = rng.uniform(0, 200, 200)
    y = sine(x / 7.3) + rng.normal(0, 0.6, 200)
    y[:30] += rng.normal(0, 60, 30)
    assert find_period(y, x, bounds=(0.5, 50)).period == pytest.approx(7.3, rel=0.01)


@usually()
def test_rainy_days_are_noise_and_not_wild_values(rng):
    search = find_period((rng.uniform(size=1000) < 0.4) * rng.exponential(size=1000))
    assert search.period is None and not search.notes


@usually()
def test_a_cycle_that_grows_with_its_trend(rng):
    quarters = np.arange(80)
    y = np.exp(quarters / 15 + np.resize([0, 0.1, 0.15, -0.25], 80) + rng.normal(0, 0.08, 80))
    search = find_period(y)
    assert search.period == 4 and y.min() < np.median(search.folded().y) < y.max()


@usually()
def test_the_stronger_of_two_cycles_is_the_period(rng):
    search = find_period(sine(STEPS / 17.3) + 0.7 * sine(STEPS / 7.1) + rng.normal(0, 0.3, 400))
    assert search.period == pytest.approx(17.3, abs=0.03)
    assert search.periods == pytest.approx([17.3, 7.1], abs=0.03)


@usually()
def test_dates_give_days_weeks_and_years(rng):
    hours = pd.date_range("2024-03-01", periods=24 * 42, freq="h", tz="Europe/Oslo")
    k = np.arange(hours.size)
    noise, busy = rng.normal(0, 0.1, k.size), np.maximum(sine(k / 24), 0)
    assert find_period(pd.Series(busy + noise, hours)).period == pd.Timedelta(days=1)
    working = find_period(busy * (k % 168 < 120) + noise, hours)
    assert working.periods == [pd.Timedelta(days=1), pd.Timedelta(days=7)]
    free = find_period(sine(k / 23.7) + noise, hours, bounds=("20h", pd.Timedelta(hours=28)))
    assert abs(free.period - pd.Timedelta(hours=23.7)) < 4 * free.error < pd.Timedelta(minutes=2)


def test_months_as_dates_or_as_stamps_give_a_year():
    sea = read_table(resources.data("elnino.csv")).select()
    search = find_period(sea.y, sea.x)
    assert search.period == pd.Timedelta(days=365.25) and search.bounds[0].days == 60
    stamps = sea.x.year * 100 + sea.x.month
    assert find_period(sea.y, stamps).period == search.period


def test_sunspots_are_only_roughly_periodic():
    table = pd.read_csv(resources.data("sunspots.csv"))
    search = find_period(table.sunspots, table.year)
    assert search.rough and search.period == pytest.approx(11, abs=0.2) and search.error > 0.2
    assert "only roughly periodic" in repr(search)


@usually()
def test_units_and_offsets_change_nothing(rng):
    x = rng.uniform(0, 30, 80)
    y = sine(x / 1.7) + rng.normal(0, 0.3, 80)
    plain = find_period(y, x, bounds=(1, 3))
    moved = find_period(
        1e-20 * (y + 1e6), (24 * x + 6e7) * units.hour, bounds=(1 * units.day, "3 days")
    )
    assert [moved.period / 24, moved.error / 24] == pytest.approx([plain.period, plain.error], 1e-4)
    single = find_period(y, (x + 54_000).astype("f4"), bounds=(0.2, 3))
    assert single.period == pytest.approx(plain.period, abs=plain.error)


@usually()
def test_the_range_stops_at_the_nyquist_limit_of_any_grid(rng):
    x = np.sort(rng.choice(900, 70, replace=False))
    y = sine(x / 9.3) + rng.normal(0, 0.3, 70)
    for bounds in (None, (0.1, 50)):
        search = find_period(y, x, bounds=bounds)
        assert search.bounds[0] == pytest.approx(2) and "Nyquist" in repr(search)
        assert search.period == pytest.approx(9.3, abs=0.02)
    assert "end of the range" in repr(find_period(y, x, bounds=(9.32, 9.6)))


def test_a_long_search_shows_progress_in_bounded_memory(rng, capsys):
    x = rng.uniform(0, 1000, 40)
    y = sine(x / 0.00123) + rng.normal(0, 0.1, 40)
    find_period(y, x, bounds=(1, 2))
    assert capsys.readouterr().err == ""
    tracemalloc.start()
    search = find_period(y, x, bounds=(8e-4, 10))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert search.period == pytest.approx(0.00123, rel=1e-6)
    assert peak < 20e6  # its five million frequencies alone would take 40 MB
    assert capsys.readouterr().err.endswith("100 %\n")


UNEVEN = np.sqrt(STEPS)
DATES = pd.date_range("2020", periods=400)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"x": UNEVEN, "bounds": (1e-9, 1)}, "too wide.*`bounds` that start at 1.01e-06"),
        ({"bounds": (5, 3)}, "`bounds` must rise"),
        ({"bounds": (0, 3)}, "`bounds`.*positive"),
        ({"bounds": 5}, "two periods"),
        ({"bounds": (500, 900)}, "spans 400"),
        ({"bounds": ("1h", "2h")}, "must be numbers"),
        ({"x": DATES, "bounds": (2, 9)}, "needs a unit"),
        ({"x": STEPS[:9]}, "one value for each"),
        ({"x": STEPS % 3}, "8 or more different x, got 3"),
        ({"y": np.full(400, np.nan)}, "too few points"),
        ({"y": np.ones((2, 400))}, "one series"),
        ({"y": np.where(STEPS == 5, np.inf, 1)}, r"y\[5\] is inf"),
        ({"sigma": STEPS}, "sigma must be positive"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        find_period(**{"y": sine(STEPS / 9)} | arguments)


@usually()
def test_noise_that_was_joined_to_itself_has_no_period(rng):
    t, y = rng.uniform(0, 100, 80), rng.normal(size=80)
    assert find_period(np.tile(y, 2), np.tile(t, 2)).period is None
