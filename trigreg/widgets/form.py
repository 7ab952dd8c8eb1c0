"""The controls of notebook 15: one for each option in `trigreg.options`, and its file buttons."""

from collections.abc import Mapping
from typing import Any

import anywidget
import ipywidgets as w
import traitlets

from trigreg import options
from trigreg.options import OPTIONS, Option
from trigreg.reading import MAX_BYTES
from trigreg.widgets.live import HERE, lam_slider, slider

UPLOAD_PIECE_BYTES = 4 << 20

# The title of each folded section, by the section of the options that it holds.
SECTIONS = {
    "columns": "Time, error bars and subjects",
    "model": "Noise, outliers and shape",
    "by hand": "Smoothing by hand",
    "search": "Search for the period",
    "series": "Many series in one file",
    "reading": "How the file is read",
}
# Where the form departs from the table: two options are always in view, and two are sliders.
_PLACES = {"y": "main", "period": "main", "lam": "by hand", "s": "by hand"}
_LABELS = {"y": "Column to smooth"}
_BLANKS = {"sigma_column": "(none)", "groups": "(none)", "subjects": "(none)"}


class Form:
    """A control for each option of a job, generated from `trigreg.options.OPTIONS`.

    Attributes
    ----------
    controls : dict of widgets
        By the names of the options.
    automatic : ipywidgets.Checkbox
        While it is ticked, the sliders for `lam` and `s` are ignored.
    sections : ipywidgets.Accordion
        All the controls but those for `y` and `period`, folded away.

    Examples
    --------
    >>> form = Form()
    >>> form.fill({"period": "day,week", "robust": True})
    >>> form.values()["period"]
    ('day', 'week')
    """

    def __init__(self) -> None:
        self.automatic = w.Checkbox(True, description="Choose λ and s automatically", indent=False)
        self.controls: dict[str, Any] = {}
        self._members: dict[str, list[Any]] = {key: [] for key in ("main", *SECTIONS)}
        self._members["by hand"].append(self.automatic)
        for name, option in OPTIONS.items():
            if option.section in SECTIONS:
                control = self.controls[name] = _control(option)
                control.description, control.tooltip = _LABELS.get(name, option.label), option.help
                # A fit follows each change, so typing and dragging count only when they are over.
                # A slider of this kind also never echoes a value that the kernel has set.
                control.continuous_update = False
                self._members[_PLACES.get(name, option.section)].append(control)
        _, *folded = map(w.VBox, self._members.values())
        self.sections = w.Accordion(folded, titles=[*SECTIONS.values()])
        self.fill({})

    def fill(self, settings: Mapping[str, Any]) -> None:
        """Set the controls to some settings, and all the others to their defaults.

        Parameters
        ----------
        settings : mapping
            By the names of the options. None and "" stand for the default.

        Examples
        --------
        >>> form = Form()
        >>> form.fill({"lines": (5, None), "missing": [777, "dry"]})
        >>> form.controls["lines"].value, form.controls["missing"].value
        ('5:', '777;dry')
        """
        typed = {name: one for name, one in self.controls.items() if name not in ("lam", "s")}
        for name in settings.keys() - typed:
            raise TypeError(f"there is no setting {name!r}")
        self.automatic.value = True
        for name, control in typed.items():
            option, value = OPTIONS[name], settings.get(name)
            match option.kind, value:
                case "switch", _:
                    control.value = option.parse(value)
                    continue
                case _, None | "":
                    value = option.default or ""
                case _, [*items]:
                    separator = {"lines": ":", "missing": ";"}.get(name, ",")
                    value = separator.join("" if item is None else str(item) for item in items)
            _offer(option, control, str(value), [])

    def list_columns(self, names: list[str]) -> None:
        """Offer a file's columns in each control that takes one, and keep what is chosen.

        Parameters
        ----------
        names : list of str

        Examples
        --------
        >>> form = Form()
        >>> form.list_columns(["date", "wind"])
        >>> [label for label, _ in form.controls["y"].options]
        ['(automatic)', 'date', 'wind']
        """
        for name, control in self.controls.items():
            if OPTIONS[name].kind == "column":
                _offer(OPTIONS[name], control, control.value, names)

    def values(self) -> dict[str, Any]:
        """Read the controls.

        Returns
        -------
        dict
            The arguments of `trigreg.job.Job.from_table`.

        Examples
        --------
        >>> Form().values()["method"]
        'auto'
        """
        ignored = ("lam", "s") if self.automatic.value else ("method",)
        return options.parse(
            {name: one.value for name, one in self.controls.items() if name not in ignored}
        )

    def unfold_for(self, message: str) -> None:
        """Open the section that holds a control that a message names.

        Parameters
        ----------
        message : str
            It names controls by their labels in brackets.

        Examples
        --------
        >>> form = Form()
        >>> form.unfold_for("Give [Date order].")
        >>> form.sections.titles[form.sections.selected_index]
        'How the file is read'
        """
        for index, section in enumerate(self.sections.children):
            if any(f"[{control.description}]" in message for control in section.children):
                self.sections.selected_index = index


def _control(option: Option) -> Any:
    hint = option.example and f"such as {option.example}"
    match option.name, option.kind:
        case "lam", _:
            return lam_slider()
        case "s", _:
            return slider("s", 0.5, 8, 2.0, 0.1)
        case _, "switch":
            return w.Checkbox(indent=False)
        case _, "column" if option.example:  # + can join its columns, so it must be typed in
            return w.Combobox(placeholder=f"a column, or {option.example}")
        case _, "column" | "choice":
            return w.Dropdown()
        case _:
            return w.Text(placeholder=hint)


def _offer(option: Option, control: Any, value: str, columns: list[str]) -> None:
    """Set a control's value and its list. A value that the list lacks is added to it.

    So a column may be named by its number, and a wrong value reaches the job, which explains it.
    """
    if isinstance(control, w.Dropdown):
        entries = dict.fromkeys([option.default or "", *option.choices, *columns, value])
        control.options = [(one or _BLANKS.get(option.name, "(automatic)"), one) for one in entries]
    else:
        control.options = columns  # only a Combobox shows them
    control.value = value


class Upload(anywidget.AnyWidget):
    """An upload button for files of any size.

    The button of ipywidgets sends a file as one message. Jupyter's server drops one of over
    10 MiB, and the kernel never hears of it. This one announces the file, and sends it in pieces.

    Attributes
    ----------
    status : str
        Tells of a file that is on its way, or that was refused.
    value : tuple of dict
        The last file, with its "name" and "content", as in `ipywidgets.FileUpload`.

    Examples
    --------
    >>> Upload().value
    ()
    """

    _esm = (HERE / "upload.js").read_text(encoding="utf-8")
    status = traitlets.Unicode()
    value = traitlets.Tuple()

    def __init__(self) -> None:
        super().__init__()
        self._file: dict[str, Any] = {"ticket": None, "name": "", "size": 0}
        self.on_msg(self._receive)

    def _receive(self, _: object, message: dict[str, Any], buffers: list[memoryview]) -> None:
        if "name" in message:
            self._file, self._content, self.status = message, bytearray(), ""
        ticket, name, size = (self._file[key] for key in ("ticket", "name", "size"))
        if message["ticket"] != ticket:
            return  # a piece of a file that another has replaced
        self._content.extend(b"".join(buffers))
        have = len(self._content)
        if "failure" in message:
            self.status = f"Error: {name} could not be read. {message['failure']}"
        elif size > MAX_BYTES:
            self.status = f"Error: {name} is over {MAX_BYTES >> 30} GiB; split or thin it"
        elif have < size:
            self.status = f"Receiving {name}: {have / size:.0%}"
            self.send({"ticket": ticket, "start": have, "stop": have + UPLOAD_PIECE_BYTES})
        else:
            self.value = ({**self._file, "content": bytes(self._content)},)
            self._content.clear()


class Download(anywidget.AnyWidget):
    """An invisible widget through which the kernel hands a file to the browser.

    Examples
    --------
    >>> Download().send({"name": "result.csv"}, [b"x,y"])
    """

    _esm = (HERE / "download.js").read_text(encoding="utf-8")
