"""Records that are no single strict cycle: several, rough, sharp, fading, or from groups."""

import re

import numpy as np
import pandas as pd
import pytest
from rates import usually
from scipy.signal import butter, lfilter

from benchmarks.kinds import living, no_cycle
from trigreg import find_period, resources

TURN = 2 * np.pi


def red(rng, n, rho):
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=n))


def bell(x, centre, width):
    return np.exp(-0.5 * ((x - centre) / width) ** 2)


def beats(rng, n, spread, length=100):
    """The phase of beats that come early and late."""
    starts = np.append(0, np.cumsum(length * (1 + spread * rng.normal(size=2 * n // length))))
    return np.interp(np.arange(n), starts, np.arange(starts.size)) % 1


def notes(search):
    return " ".join(search.notes)


def year_and_week(rng):
    day = np.arange(1460)
    return np.cos(TURN * day / 365.25) + 0.6 * np.cos(TURN * day / 7) + 0.375 * red(rng, 1460, 0.6)


@pytest.mark.parametrize("dated", [False, True])
@usually()
def test_a_year_and_a_week_come_in_order_of_their_shares(dated, rng):
    x = pd.date_range("2019", periods=1460) if dated else None
    search = find_period(year_and_week(rng), x)
    assert len(search.periods) == 2
    year, week = map(search.length, search.periods)
    assert year == pytest.approx(365.25, abs=0 if dated else 6) and week == 7
    assert [one.share for one in search.cycles] == pytest.approx([0.61, 0.22], abs=0.06)
    assert all(one.probability > 0.9 and not one.rough for one in search.cycles)


@usually()
def test_a_cycle_outside_the_bounds_is_set_aside(rng):
    y = year_and_week(rng)
    search = find_period(y, bounds=(30, 700))
    assert search.periods == pytest.approx([365.25], abs=6) and "`bounds`: 7." in notes(search)
    assert find_period(y, bounds=(10, 100)).period is None  # and not 14, 21 or 35


@usually()
def test_two_modes_are_listed_without_their_sum_or_aliases(rng):
    t = (np.arange(5)[:, None] + np.arange(0, 0.25, 0.0014)).ravel()
    a, b = TURN * (t / [[0.2234], [0.1727]] + rng.random((2, 1)))
    y = 0.15 * np.sin(a) + 0.11 * np.sin(b) + 0.05 * np.sin(a + b) + 0.035 * np.sin(2 * a)
    search = find_period(y + rng.normal(0, 0.006, t.size), t)
    assert search.periods == pytest.approx([0.2234, 0.1727], rel=2e-3)


@pytest.mark.parametrize("days", [400, 200])
@usually(2, of=3)
def test_the_close_lines_of_a_tide(days, rng):
    hour, sizes = np.arange(24 * days), {12.4206: 1, 23.9345: 0.5, 25.8193: 0.35, 12: 0.28}
    y = sum(size * np.sin(TURN * (hour / own + rng.random())) for own, size in sizes.items())
    y = y + 0.04 * y**2 + 0.15 * red(rng, hour.size, 0.98)
    y[300:370] = np.nan
    assert find_period(y).periods == pytest.approx(list(sizes), rel=2e-3)


@usually()
def test_two_tones_that_beat_are_not_one_rough_cycle(rng):
    day = np.arange(0, 365 * 40, 10)
    y = 1.3 * np.sin(TURN * day / 433) + np.sin(TURN * day / 365.25) + 0.2 * red(rng, day.size, 0.9)
    search = find_period(y, day)
    assert search.periods == pytest.approx([433, 365.25], rel=5e-3) and not search.rough


@usually()
def test_a_faint_week_of_plain_hours_is_found_beside_its_day(rng):
    hour = np.arange(168 * 6)
    rush = (bell(hour % 24, 8, 1.2) + bell(hour % 24, 17, 1.8)) * (1 - 0.5 * (hour % 168 >= 120))
    y = rng.poisson(60 * (0.1 + 0.6 * bell(hour % 24, 13, 4) + rush))
    assert find_period(y, bounds=(40, 400)).periods == [168]


@usually()
def test_a_weak_fundamental_joins_its_harmonics(rng):
    day = np.arange(2922)
    a = TURN * day / 365.25
    y = 4 * np.cos(a + 2) + 6 * np.cos(2 * a + 3) + 3.5 * np.cos(3 * a + 3) - 40 * (day % 7 >= 5)
    y += np.cumsum(rng.normal(0, 0.15, day.size)) + rng.normal(0, 6, day.size)
    assert find_period(y).periods == pytest.approx([7, 365.25], abs=3)


@usually()
def test_six_nights_of_modes_in_a_ratio_of_three_to_four_are_two_cycles(rng):
    t = (np.array([0, 1, 2, 4, 5, 7])[:, None] + np.arange(0, 0.3, 0.003)).ravel()
    a, b = TURN * (t / [[0.12], [0.0902]] + rng.random((2, 1)))
    y = np.sin(a) + 0.6 * np.sin(b) + 0.2 * np.sin(a + b) + rng.normal(0, 0.05, t.size)
    assert find_period(y, t).periods == pytest.approx([0.12, 0.0902], rel=2e-3)


@usually()
def test_a_year_stays_a_year_when_every_third_is_lush(rng):
    day = np.arange(0, 365 * 10, 3)
    lush = np.array([1, 0.5, 0.6])[day // 365 % 3] * rng.uniform(0.8, 1.2, 10)[day // 365]
    y = lush * bell(day % 365.25, 150, 40) + 0.04 * red(rng, day.size, 0.8)
    assert find_period(y, day).period == pytest.approx(365.25, rel=0.01)


@usually()
def test_times_that_were_rounded_are_still_equispaced(rng):
    t = np.arange(3000) / 150
    phase = beats(rng, t.size, 0.02, length=165)
    y = np.sin(TURN * phase) + 0.5 * np.sin(2 * TURN * phase + 1) + rng.normal(0, 0.002, t.size)
    search = find_period(y, t.round(3))
    assert search.period == pytest.approx(1.1, rel=0.02)
    assert search.bounds[0] == pytest.approx(2 / 150, rel=1e-3)


@usually()
def test_tones_are_one_cycle_only_if_their_ratio_is_exact(rng):
    x = np.arange(700)
    y = np.sin(TURN * x / 26.1) + rng.normal(0, 0.3, x.size)
    for second, periods in [(17.4, [52.2]), (16.9, [26.1, 16.9])]:
        found = find_period(y + 0.8 * np.sin(TURN * x / second + 1)).periods
        assert found == pytest.approx(periods, rel=2e-3)


@usually()
def test_turns_that_differ_in_a_pattern_of_three_are_one_cycle(rng):
    turns = np.arange(900) / 21.3
    y = (1 + 0.35 * np.cos(TURN * turns / 3)) * np.sin(TURN * turns) + rng.normal(0, 0.1, 900)
    assert find_period(y).periods == pytest.approx([21.3], rel=2e-3)


@usually()
def test_a_third_harmonic_that_outweighs_the_first_is_no_cycle(rng):
    turns = TURN * np.arange(600) / 41.3
    y = 0.6 * np.sin(turns) + np.sin(3 * turns) + rng.normal(0, 0.2, 600)
    assert find_period(y).periods == pytest.approx([41.3], rel=2e-3)


@pytest.mark.parametrize("fifth", [0.5, 1])
@usually()
def test_the_harmonics_of_twelve_months_are_one_cycle(fifth, rng):
    turns = TURN * np.arange(180) / 12
    y = 0.6 * np.sin(turns) + 0.3 * np.sin(2 * turns) + fifth * np.cos(5 * turns)
    assert find_period(y + rng.normal(0, 0.1, y.size)).periods == [12]


@usually()
def test_months_with_only_high_harmonics_have_a_year(rng):
    turns = TURN * np.arange(210) / 12
    y = np.sin(5 * turns) + 0.7 * np.cos(4 * turns) + rng.normal(0, 0.5, 210)
    assert find_period(y + rng.normal(size=210).cumsum()).periods == [12]


@usually()
def test_a_week_that_shifts_by_minutes_is_a_week(rng):
    day = np.arange(3000)
    y = np.sin(TURN * day / 6.9997) + rng.normal(0, 0.05, day.size)
    assert find_period(y, pd.date_range("1980", periods=day.size)).period == pd.Timedelta(days=7)


@usually()
def test_beats_come_before_a_faint_hum(rng):
    phase, hum = beats(rng, 8000, 0.05), 0.01 * np.sin(TURN * np.arange(8000) / 4.1667)
    y = bell(phase, 0.3, 0.012) + 0.2 * bell(phase, 0.6, 0.05) + hum + rng.normal(0, 0.01, 8000)
    search = find_period(y)
    assert len(search.cycles) == 2
    heart, mains = search.cycles
    assert (
        heart.rough
        and abs(heart.period - 100) < 3 * heart.error < 5
        and heart.share > 10 * mains.share
    )
    assert not mains.rough and mains.period == pytest.approx(4.1667, abs=1e-3)
    assert "roughly" in repr(search).splitlines()[0]


@pytest.mark.parametrize("spoiled", [False, True])
@usually()
def test_a_pulse_is_not_taken_for_its_third_harmonic(spoiled, rng):
    waves = [(1, 0.3, 0.06), (-0.35, 0.47, 0.06), (0.3, 0.65, 0.07), (-0.3, 0.82, 0.06)]
    phase = beats(rng, 6000, 0.06)
    y = sum(height * bell(phase, *place) for height, *place in waves) + rng.normal(0, 0.005, 6000)
    if spoiled:  # the sensor drifts, clips and drops out
        y = np.minimum(y + 0.3 * red(rng, 6000, 0.999), 0.9)
        y[1500:2000] = -3
    search = find_period(y)
    assert search.rough and search.periods == pytest.approx([100], rel=0.03)


@pytest.mark.xfail(reason="a dozen uneven beats are too few to show as lines in a spectrum")
@usually(6, of=7)
def test_a_dozen_plain_beats_of_uneven_lengths_are_a_rough_cycle(rng):
    times = np.cumsum(rng.gamma(36, 50 / 36, 13))  # their lengths scatter by a sixth
    x = np.arange(times[-1] + 25)
    since = np.maximum(x[:, None] - times, 0) / 4
    y = (1 + (since * np.exp(1 - since)).sum(axis=1)) * np.exp(-x / x.size)
    periods = find_period(y + rng.normal(0, 0.02, x.size)).periods
    assert periods == pytest.approx([np.diff(times).mean()], rel=0.03)


@usually(17, of=20)
def test_as_many_plain_events_at_random_times_are_none(rng):
    y = bell(np.arange(700)[:, None], rng.uniform(0, 700, 13), 4).sum(axis=1)
    assert find_period(y + rng.normal(0, 0.02, y.size)).period is None


@pytest.mark.xfail(reason="each pause shifts the phase, which moves the lines by a few per cent")
@usually(6, of=7)
def test_a_machine_that_stops_and_starts_has_its_running_length(rng):
    run = np.array([1.6, 0.5, 1, 0.2])[np.searchsorted([0.3, 0.5, 0.8], np.arange(590) / 73.8 % 1)]
    y = np.concatenate([np.append(run, np.zeros(pause)) for pause in (250, 100, 30, 180, 0)])
    assert find_period(y + rng.normal(0, 0.1, y.size)).period == pytest.approx(73.8, rel=0.02)


def meals(rng):
    """Three weeks of blood sugar by the quarter hour, with meals that come early and late."""
    hour = np.arange(0, 24 * 21, 0.25)
    times = 24 * np.arange(21)[:, None] + [7.5, 12.5, 19] + rng.normal(0, 0.7, (21, 3))
    since = np.maximum(hour[:, None] - times.ravel(), 0) / 0.8
    y = (since * np.exp(1 - since)) @ rng.lognormal(1, 0.35, times.size)
    return y + 0.4 * red(rng, hour.size, 0.95) + rng.normal(0, 0.1, hour.size), hour


@usually()
def test_three_meals_are_one_day(rng):
    record = living.glucose(rng)
    assert find_period(record.y, record.x).period == pytest.approx(24, rel=0.01)


@pytest.mark.parametrize("dated", [True, False])
@usually()
def test_meals_that_are_nearly_six_hours_apart_are_a_day(dated, rng):
    y, hour = meals(rng)
    search = find_period(y, pd.to_datetime(hour, unit="h") if dated else hour)
    assert search.period == (pd.Timedelta(days=1) if dated else 24)


def booms(rng, n, radius):
    y = lfilter([1], [1, -2 * radius * np.cos(TURN / 9.5), radius**2], rng.normal(size=150 + n))
    return np.exp(0.7 * y[150:] / y[150:].std())


@usually()
def test_a_resonance_is_a_rough_cycle(rng):
    search = find_period(booms(rng, 250, 0.97))
    assert search.rough and search.period == pytest.approx(9.5, rel=0.06)


@pytest.mark.xfail(reason="so few turns of a resonance often pass for red noise")
@usually(9, of=10)
def test_a_dozen_turns_of_a_resonance_are_one_cycle(rng):
    half_width = -np.log(0.96) * 9.5 / TURN  # so few turns may peak anywhere in the band
    assert find_period(booms(rng, 120, 0.96)).periods == pytest.approx([9.5], rel=2 * half_width)


@usually()
def test_a_swell_that_a_crowd_of_lines_would_fit_is_one_rough_cycle(rng):
    n = 1200
    size = bell(np.fft.rfftfreq(2 * n) * 14, 1, 0.04)
    y = np.fft.irfft(size * np.fft.rfft(rng.normal(size=2 * n)))[:n]
    search = find_period(y / y.std() + 0.1 * rng.normal(size=n))
    assert search.rough and search.periods == pytest.approx([14], rel=0.03)


@usually()
def test_a_season_that_varies_in_size_is_no_resonance(rng):
    month = np.arange(192)
    lag = np.interp(month, np.arange(0, 200, 12), rng.normal(0, 0.3, 17))
    size = 1 + 0.3 * np.interp(month, np.arange(0, 200, 24), rng.normal(size=9))
    y = size * np.exp(1.5 * np.cos(TURN * (month + lag) / 12)) + rng.normal(0, 0.3, month.size)
    search = find_period(y)
    assert search.periods == [12] and not search.rough


def ringing(rng, n, radius):
    y = lfilter([1], [1, -2 * radius * np.cos(TURN / 50), radius**2], rng.normal(size=300 + n))
    return y[300:] / y[300:].std()


@pytest.mark.xfail(reason="a rough cycle with a thousandth of the variance is not listed")
@usually()
def test_a_faint_rough_cycle_does_not_hide_a_resonance(rng):
    n = 800
    y = ringing(rng, n, 0.991) + 0.05 * np.sin(TURN * np.cumsum(1 + 0.2 * rng.normal(size=n)) / 7)
    assert find_period(y + rng.normal(0, 0.003, n)).periods == pytest.approx([50, 7], rel=0.05)


@usually()
def test_a_cycle_that_is_too_faint_to_be_the_period_is_named(rng):
    x = np.arange(3000)
    y = 100 * red(rng, x.size, 0.999) + rng.normal(size=x.size).cumsum().cumsum() / 10
    y = lfilter([1], [1, -0.95], y) / 20 + 0.2 * np.sin(TURN * x / 3.3)
    search = find_period(y)
    named = re.search(r"cycle of about ([\d.]+), with .* is not listed", notes(search))
    assert search.period is None and named and float(named[1]) == pytest.approx(3.3, abs=0.01)


def waking(rng, usual):
    """Twenty days of hours, with a burst of activity that comes early and late."""
    hour = np.arange(480)
    times = np.cumsum(usual + rng.normal(0, 2.5, 22)) - 30
    y = bell(hour[:, None], times, 2.5).sum(axis=1) + rng.normal(0, 0.1, hour.size)
    return y, pd.date_range("2020", periods=hour.size, freq="h")


@usually()
def test_a_rough_cycle_is_a_day_only_if_it_agrees_with_one(rng):
    daily, longer = find_period(*waking(rng, 24)), find_period(*waking(rng, 27))
    assert daily.period == pd.Timedelta(days=1) and daily.cycles[0].is_round
    assert longer.period / pd.Timedelta(hours=1) == pytest.approx(27, abs=1)


@pytest.mark.xfail(reason="in three records of ten, the straying passes for slow noise")
@usually(19, of=20)
def test_twenty_beats_that_stray_far_are_rough(rng):
    assert find_period(*waking(rng, 24)).rough


@pytest.mark.xfail(reason="a cycle that is seen twice cannot be told from a bending trend")
def test_two_years_of_riders_have_a_year():
    table = pd.read_csv(resources.data("bike-hourly.csv"), index_col=0, parse_dates=True)
    assert pd.Timedelta(days=365.25) in find_period(table.resample("D").sum()).periods


@usually()
def test_two_edges_that_line_up_are_no_cycle(rng):
    x = np.arange(500)
    assert find_period((abs(x - 206) < 29) + (x > 393) + rng.normal(0, 0.02, 500)).period is None


@usually()
def test_two_like_bends_of_a_trend_are_no_cycle(rng):
    record = no_cycle.no_cycle_culture(rng)
    assert find_period(record.y, record.x).period is None


@pytest.mark.parametrize("rings", [False, True])
@usually()
def test_three_turns_of_a_square_wave(rings, rng):
    y = 100.0 * (np.arange(3000) % 987 < 400)
    y = lfilter(*butter(4, 0.1), y) if rings else y
    search = find_period(y + rng.normal(0, 0.3, 3000))
    assert search.periods == pytest.approx([987], abs=1) and not search.rough
    assert search.candidates[0].probability > 0.9


@usually()
def test_a_few_long_turns_of_a_sawtooth_on_a_trend(rng):
    x = np.arange(1200)
    y = x / 329 % 1 - x / 1500 + 0.06 * red(rng, x.size, 0.7)
    assert find_period(y).periods == pytest.approx([329], abs=1)


@usually()
def test_the_pauses_of_a_tone_do_not_lengthen_its_period(rng):
    x = np.arange(2400)
    y = (np.abs(x % 1000 - 400) < 170) * np.sin(TURN * x / 12.7) + 0.15 * red(rng, x.size, 0.6)
    assert find_period(y).period == pytest.approx(12.7, rel=0.01)


@usually()
def test_a_log_of_events_with_some_lost_and_some_stray(rng):
    times = 17.55 * (np.arange(50) + 0.5 + 0.04 * rng.normal(size=50))
    y = np.zeros(900)
    y[times[rng.random(50) < 0.85].astype(int)] = y[rng.integers(900, size=8)] = 1
    assert find_period(y).period == pytest.approx(17.55, rel=0.03)


@usually(12, of=15)
def test_a_slow_multiple_of_a_cycle_that_is_faster_than_the_sampling(rng):
    t = np.sort(rng.uniform(0, 200, 200))
    y = np.sin(TURN * t / 0.7) + 0.5 * np.sin(TURN * t / 2.8) + rng.normal(0, 0.2, t.size)
    assert find_period(y, t).periods == pytest.approx([0.7, 2.8], rel=2e-3)


@usually()
def test_a_weak_planet_beside_a_slow_one(rng):
    t = np.sort(rng.uniform(0, 7000, 300))
    y = 7 * np.sin(TURN * t / 1200) + 1.8 * np.sin(TURN * t / 75.8) + rng.normal(0, 2.5, t.size)
    assert find_period(y, t).periods == pytest.approx([1200, 75.8], rel=0.02)


@usually()
def test_a_fading_cycle_on_a_flash_and_a_step(rng):
    t = np.arange(0, 168, 1 / 6)
    y = 80 * np.exp(-t / 70) * np.cos(TURN * t / 25) + 150 * np.exp(-t / 2) + 50 * (t > 72)
    search = find_period(y + rng.normal(100, 1, t.size), t)
    assert search.periods == pytest.approx([25], rel=0.03) and search.no_period < 0.01


@usually()
def test_raw_page_views_with_news_have_their_year_and_week(rng):
    day = np.arange(2000)
    news = lfilter([1], [1, -0.6], (rng.random(day.size) < 0.015) * rng.exponential(1.3, day.size))
    y = 0.5 * np.sin(TURN * day / 365.25) - 0.5 * (day % 7 >= 5) + 0.12 * red(rng, day.size, 0.8)
    assert find_period(np.exp(y + news)).periods == pytest.approx([365.25, 7], rel=0.02)


@usually()
def test_rain_has_a_year(rng):
    day = np.arange(1461)
    wet = rng.random(day.size) < 0.45 + 0.25 * np.cos(TURN * day / 365.25)
    assert find_period(wet * rng.exponential(size=day.size)).period == pytest.approx(365, rel=0.05)


@usually()
def test_two_instruments_need_their_labels(rng):
    nights = np.array([0, 1, 30, 31, 46, 47, 48, 50, 51, 54, 55, 56, 62, 66])
    second = np.repeat(np.isin(nights, [46, 47, 48, 50, 51, 66]), 5)
    t = np.repeat(nights, 5) + rng.uniform(0, 0.25, 70)
    y = 15 * np.sin(TURN * t / 3.1) + 5000 * second + rng.normal(0, 3, 70)
    search = find_period(y, t, sigma=3, groups=second)
    assert search.periods == pytest.approx([3.1], rel=0.01) and "clusters" not in notes(search)
    search = find_period(y, t, sigma=3)
    assert search.period is None and search.no_period < 0.9 and "`groups`" in notes(search)


@usually()
def test_each_band_has_a_level_and_a_scale(rng):
    t, band = rng.choice(1500, 70, replace=False) + rng.uniform(-0.1, 0.1, 70), np.arange(70) % 5
    curve = np.interp(t / 0.5671 % 1, [0, 0.15, 1], [1, 0, 1]) + rng.normal(0, 0.05, 70)
    y = np.array([1.5, 1.2, 0.9, 0.7, 0.6])[band] * curve + np.array([19, 17, 16, 18, 15])[band]
    labels = [None, *np.array(list("ugriz"))[band[1:]]]
    y[0] = 1e6  # with no label, it is left out
    search = find_period(y, t, groups=labels, bounds=(0.2, 1.2))
    assert search.periods == pytest.approx([0.5671], rel=1e-4) and not search.notes


@pytest.mark.parametrize(
    "groups, message",
    [("band", "one label for each of the 50"), ([1, 2], "shape"), (range(50), "50 different")],
)
def test_bad_groups_are_named(groups, message):
    with pytest.raises(ValueError, match=message):
        find_period(np.sin(np.arange(50)), groups=groups)


@pytest.mark.parametrize("order, cutoff", [(6, 0.2), (4, 0.1)])
@usually(16, of=20)
def test_the_peaks_of_filtered_noise_are_no_cycle(order, cutoff, rng):
    assert find_period(lfilter(*butter(order, cutoff), rng.normal(size=600))).period is None


@pytest.mark.parametrize("turns", [3.3, 6.4, 21.7])
@pytest.mark.parametrize("n", [200, 1500])
def test_a_sinusoid_with_no_noise_has_its_period(n, turns):
    search = find_period(np.sin(TURN * turns * np.arange(n) / n))
    assert search.periods == pytest.approx([n / turns], rel=1e-4)


@pytest.mark.xfail(reason="with no noise, a trend's leftovers pass for a cycle of half the record")
def test_three_turns_that_grow_and_have_no_noise():
    turns = 3.3 * np.arange(200) / 200
    search = find_period(np.sin(TURN * turns) * (1 + turns / turns.max()))
    assert search.period == pytest.approx(200 / 3.3, rel=0.02)


@pytest.mark.parametrize("width", [9, 20])
@usually(7, of=13)
def test_the_side_lobes_of_a_moving_average_are_no_cycle(width, rng):
    assert find_period(np.convolve(rng.normal(size=800), np.ones(width), "valid")).periods == []


@usually()
def test_two_events_are_no_cycle_and_four_are(rng):
    x, noise = np.arange(400), rng.normal(0, 0.02, 400)
    search = find_period(bell(x, 130, 1.5) + bell(x, 310, 1.5) + noise)
    assert search.period is None
    assert find_period(bell(x % 95, 40, 1.5) + noise).period == 95


@pytest.mark.xfail(reason="the noise model cannot be both smooth and white at the repeated times")
@usually(39, of=40)
def test_a_few_repeated_times_do_not_make_a_period_in_smooth_noise(rng):
    y = lfilter([1], [1, -1.8, 0.81], rng.normal(size=6000))
    x = np.arange(6000.0)
    x[[1100, 2903, 4801]] -= 1
    assert find_period(y, x).period is None


@pytest.mark.parametrize(
    "level", [lambda s: 1 + 4 * (s < 0.1), lambda s: np.exp(3 * s), lambda s: 1 + 3 * (s > 0.67)]
)
@usually()
def test_noise_whose_level_changes_is_no_fading_cycle(level, rng):
    for t in (np.arange(200), rng.uniform(0, 900, 900)):
        assert find_period(level(t / t.size) * rng.normal(size=t.size), t).period is None


@usually()
def test_noise_that_is_held_for_five_samples_has_no_period(rng):
    assert find_period(np.repeat(rng.normal(size=24), 5)).period is None


@usually()
def test_a_change_of_the_sampling_rate_is_no_beat(rng):
    t = np.r_[0:250, 250:1500:5]
    y = np.where(t < 25, 0, 50 + rng.normal(size=t.size))
    assert find_period(y + rng.normal(size=t.size).cumsum().cumsum(), t).period is None
