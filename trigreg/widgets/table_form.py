"""A control for each option of read_table, folded away until a file needs one."""

from typing import Any

import ipywidgets as w

from trigreg.widgets.live import row


def picker(label: str, options: dict[str, str], blank: str = "(detect)") -> w.Dropdown:
    return w.Dropdown(options=[(blank, ""), *options.items()], value="", description=label)


def entry(label: str, hint: str) -> w.Text:
    return w.Text(description=label, placeholder=hint, continuous_update=False)


class TableForm(w.Accordion):
    """`controls` are named as the arguments of read_table are."""

    def __init__(self) -> None:
        self.controls = {
            "header": entry("header", "line of the names; 0 for none"),
            "lines": entry("lines", "first:last"),
            "missing": entry("missing", "such as 777; dry; *"),
            "decimal": picker("decimal", {"point (.)": ".", "comma (,)": ","}),
            "date_order": picker("date order", {order: order for order in ("dmy", "mdy", "ymd")}),
            "empty_rows": picker("empty rows", {fate: fate for fate in ("missing", "skip")}),
            "delimiter": entry("delimiter", "a character, tab or space"),
            "encoding": entry("encoding", "such as cp1250"),
            "sheet": entry("sheet", "its name"),
        }
        super().__init__([row(*self.controls.values())], titles=["How the file is read"])

    def fill(self, options: dict[str, Any]) -> None:
        """Set the controls to these options, and the others to detect."""
        for name in options.keys() - self.controls.keys():
            raise TypeError(f"there is no setting {name!r}")
        for name, control in self.controls.items():
            value = options.get(name)
            if isinstance(value, list | tuple):
                parts = ("" if part is None else str(part) for part in value)
                value = (":" if name == "lines" else ";").join(parts)
            control.value = "" if value is None else str(value)

    def options(self) -> dict[str, Any]:
        options = {name: control.value for name, control in self.controls.items() if control.value}
        if "missing" in options:
            options["missing"] = [part.strip() for part in options["missing"].split(";")]
        return options

    def open_for(self, message: str) -> None:
        """Unfold if the message names one of these controls."""
        if any(f"[{control.description}]" in message for control in self.controls.values()):
            self.selected_index = 0
