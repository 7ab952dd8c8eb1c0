"""A temporary alias: these are now in trigreg.job."""

from typing import Any


def smooth_each(*args: Any, **kwargs: Any) -> Any:
    from trigreg import job

    return job.smooth_each(*args, **kwargs)


def find_period_each(*args: Any, **kwargs: Any) -> Any:
    from trigreg import job

    return job.find_period_each(*args, **kwargs)
