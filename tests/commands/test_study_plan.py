"""From flags and YAML to runs and their folders. No kernel starts here."""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from toy_notebooks import notebook

from trigreg.study import parameters, plan
from trigreg.study.parameters import defaults

DEFAULTS = 's = 2.0\nsnr = -5\nrobust = False\nfile = ""\nlines = ""\nlevels = [1]\nturn = 2 * pi'
DEFAULTS += "\nshape = (1, 2)"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook("a.ipynb", defaults=DEFAULTS)


def planned(*sweeps, yaml="", fixed=(), notebooks=("a.ipynb",)):
    Path("p.yaml").write_text(yaml)
    chosen = parameters.gather(fixed, sweeps, [Path("p.yaml")])
    return plan.runs(list(map(Path, notebooks)), chosen, Path("out"))


def touch(*names):
    for path in map(Path, names):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()


def test_defaults_that_are_not_bare_constants():
    found = defaults(Path("a.ipynb"))
    assert (found["snr"], found["levels"], found["turn"]) == (-5, [1], {"expression": "2 * pi"})


def test_each_notebook_runs_at_every_combination_of_what_it_has():
    others = [notebook("b.ipynb", defaults="s = 1"), notebook("c.ipynb", defaults="")]
    runs = planned(("s", "1,2.5"), ("snr", "-5, 10"), notebooks=["a.ipynb", *others])
    assert [run.label for run in runs] == [
        *("a s=1,snr=-5", "a s=1,snr=10", "a s=2.5,snr=-5", "a s=2.5,snr=10"),
        *("b s=1", "b s=2.5", "c"),
    ]
    assert runs[2].given == {"s": 2.5, "snr": -5} and runs[-1].folder == Path("out")


def test_yaml_gives_the_same_runs_as_flags():
    flags = planned(("s", "1,1e-3"), ("lines", '5:30,"a,b",no'), fixed=[("robust", "true")])
    assert planned(yaml="s: [1, 1e-3]\nlines: [5:30, 'a,b', no]\nrobust: yes") == flags
    assert [run.given["lines"] for run in flags[:3]] == ["5:30", "a,b", "no"]


def test_a_list_is_one_value_where_the_default_is_a_list():
    (run,) = planned(yaml="levels: [10, 20]\nfile:")
    assert run.given == {"levels": [10, 20], "file": ""} and run.subfolder == ""


def test_tuples_and_numbers_keep_their_kind():
    (run,) = planned(yaml="shape: [3, 4]\nlevels: [1e-3, '1e-3']")
    assert run.given == {"shape": (3, 4), "levels": [0.001, "1e-3"]}
    for text in ("(1, 2),(3,4)", '"1,2","3,4"'):
        assert [run.given["shape"] for run in planned(("shape", text))] == [(1, 2), (3, 4)]


def test_aliases_serve_within_the_limit():
    runs = planned(yaml="s: &both [1, 2]\nsnr: *both")
    assert [tuple(run.given.values()) for run in runs] == [(1, 1), (1, 2), (2, 1), (2, 2)]


def test_the_limit_on_runs_counts_every_notebook(monkeypatch):
    monkeypatch.setattr(plan, "MAX_RUNS", 4)
    sweeps = ("s", "1,2"), ("snr", "1,2")
    assert len(planned(*sweeps)) == 4
    with pytest.raises(ValueError, match="make 5 runs"):
        planned(*sweeps, notebooks=["a.ipynb", notebook("b.ipynb", defaults="")])


def tenfold(first, form):
    """Nine lines, each of which repeats the one before it ten times."""
    lines = [f"a{k}: &a{k} " + form.format(", ".join([f"*a{k - 1}"] * 10)) for k in range(1, 10)]
    return "\n".join([f"a0: &a0 {first}", *lines])


@pytest.mark.parametrize(
    "yaml, message",
    [
        (tenfold("1", "[{}]"), "over the limit"),
        (tenfold("{k: 1}", "{{<<: [{}]}}"), "over the limit"),
        (f"levels: [&a {'x' * 10_000}{', *a' * 100}]", "over the limit"),
        ("#" * 1_000_001, "over the limit"),
        ("levels: &a [*a]", "holds itself"),
        ("levels: " + "[" * 21 + "]" * 21, "nested over 20 deep"),
        ("levels:\n" + "- " * 2000, "nested over 20 deep"),
    ],
    ids=["lists", "merges", "long text", "long file", "circle", "deep", "deeper than Python"],
)
def test_yaml_beyond_the_limits(yaml, message):
    with pytest.raises(ValueError, match=message):
        planned(yaml=yaml)


@pytest.mark.parametrize(
    "yaml, message",
    [
        ("s: 1\ns: 3", "s is set twice, by p.yaml;"),
        ("snr: 1", "snr is set twice, by p.yaml and -p"),
        ("s: [1, 2\nfile: a", "p.yaml is not valid YAML: line 2"),
        ("- 1", "must hold a line for each parameter"),
        ("s: []", "has no values"),
        ("s: [1, two]", "s must be a number, got 'two'"),
        ("s:", "s must be a number, got None"),
        ("robust: 3", "true or false"),
        ("file: {a: 1}", "file must be text"),
        ("s: !!python/name:math.pi ''", "the value of parameter s cannot be read"),
    ],
)
def test_mistakes_in_yaml(yaml, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        planned(yaml=yaml, fixed=[("snr", "0")])


def test_files_by_pattern_folder_and_name():
    touch("logs/b.csv", "logs/a.csv", "logs/.hidden", "logs/old/a.csv", "logs/old/[1].txt")
    by_pattern = planned(("file", "logs/*.csv"))
    assert [run.subfolder for run in by_pattern] == ["file=a.csv", "file=b.csv"]
    assert planned(("file", "logs")) == planned(yaml="file: logs/*.csv") == by_pattern
    assert planned(("file", "logs/old/[1].txt"))[0].given == {"file": "logs/old/[1].txt"}
    assert planned(fixed=[("file", "logs/*.csv")])[0].given == {"file": "logs/*.csv"}


def test_a_pattern_keeps_namesakes_apart_and_passes_over_earlier_results():
    touch("x/a.csv", "y/a.csv", "out/results.csv", "out/file=a/run.json", "out/file=a/fit.csv")
    Path("out/trigreg-results.csv").write_text("notebook,folder,status,")
    runs = planned(("file", "**/*.csv"))
    found = [Path(run.given["file"]).as_posix() for run in runs]
    assert found == ["out/results.csv", "x/a.csv", "y/a.csv"]  # the first is the user's own
    assert runs[1].folder != runs[2].folder


def test_notebooks_of_one_name_are_refused():
    Path("old").mkdir()
    with pytest.raises(ValueError, match="overwrite each other"):
        planned(notebooks=["a.ipynb", notebook("old/a.ipynb")])


AWKWARD = ["..", "../up", "a/b", "a_b", "A_B", "a\\b", "x.", "", "{s}", "é" * 300, "bad\udcff"]


@given(st.lists(st.text(), unique=True))
def test_any_text_gives_one_safe_folder_of_its_own(texts):
    values = list(dict.fromkeys(AWKWARD + texts))
    names = [plan.folder_name([f"a={one}"] * 4) for one in plan.folder_labels(values, False)]
    assert len({name.casefold() for name in names}) == len(values)
    for name in names:
        assert not re.search(r'[\x00-\x20<>:"/\\|?*]|\.$', name) and len(name.encode()) <= 255
