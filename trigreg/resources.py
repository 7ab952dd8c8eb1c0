"""Where the notebooks and data are: inside the package in a wheel, beside it in a clone."""

from pathlib import Path


def folder(name: str) -> Path:
    """Locate a folder that comes with trigreg.

    Parameters
    ----------
    name : {"notebooks", "data"}

    Returns
    -------
    pathlib.Path

    Examples
    --------
    >>> (folder("notebooks") / "00_start_here.ipynb").is_file()
    True
    """
    package = Path(__file__).resolve().parent
    in_wheel, in_clone = package / name, package.parent / name
    return in_wheel if in_wheel.is_dir() else in_clone


def data(name: str) -> Path:
    """Locate a data set that comes with trigreg.

    Parameters
    ----------
    name : str
        The name of the file, such as "seattle-weather.csv".

    Returns
    -------
    pathlib.Path

    Raises
    ------
    ValueError
        If there is no such file. The message lists those that there are.

    Examples
    --------
    >>> import trigreg
    >>> trigreg.read_table(data("sunspots.csv")).columns
    ['year', 'sunspots']
    """
    home = folder("data")
    path = home / name
    if not path.is_file():
        known = ", ".join(sorted(p.name for p in home.glob("*.csv")))
        raise ValueError(f"no bundled data file is named {name!r}; there are {known}")
    return path
