"""The arguments of `smooth` and `find_period`, converted to plain floats.

Each module uses only those listed after it.

record
    `read_records`, the entry point: the samples, with x as time in periods.
samples
    y, x and sigma, checked against each other. The period search starts from these.
daylight_saving
    Whether a cycle follows elapsed time or the local clock.
scales
    The map between x and time in periods, and the labels of x in plots and summaries.
timelines
    The dates of any library as days since the first sample, and their calendars.
zones
    A time zone for dates that were written with offsets from UTC.
stamps
    Dates that are written as numbers, such as 2022060114.
durations
    The argument `period`.
arrays
    Masked arrays and quantities with units as floats.

`daylight_saving`, `timelines` and `zones` are imported only when x holds dates, since pandas is
slow to load.
"""
