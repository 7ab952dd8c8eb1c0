"""Where the notebooks and data are: inside the package in a wheel, beside it in a clone."""

from pathlib import Path


def folder(name: str) -> Path:
    """The folder "notebooks" or "data"."""
    package = Path(__file__).resolve().parent
    return package / name if (package / name).is_dir() else package.parent / name


def data(name: str) -> Path:
    """The path of a bundled data file, such as "seattle-weather.csv"."""
    path = folder("data") / name
    if not path.is_file():
        known = ", ".join(sorted(p.name for p in folder("data").glob("*.csv")))
        raise ValueError(f"no bundled data file is named {name!r}; there are {known}")
    return path
