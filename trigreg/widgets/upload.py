"""An upload button for files of any size.

ipywidgets' own sends a file as one message. Jupyter's server drops one of over 10 MiB, and the
kernel never hears of it. This one announces the file first, and then sends it in pieces.
"""

from pathlib import Path
from typing import Any

import anywidget
import traitlets

from trigreg.reading import MAX_BYTES

PIECE = 4 << 20  # bytes


class Upload(anywidget.AnyWidget):
    """`status` tells of a file that is on its way or was refused. `value` is as FileUpload's."""

    _esm = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    status = traitlets.Unicode()
    value = traitlets.Tuple()

    def __init__(self) -> None:
        super().__init__()
        self._ticket, self._name, self._size, self._content = None, "", 0, bytearray()
        self.on_msg(self._receive)

    def _receive(self, _: object, message: dict[str, Any], buffers: list[memoryview]) -> None:
        if "name" in message:
            self._ticket, self._name, self._size = (message[k] for k in ("ticket", "name", "size"))
            self._content, self.status = bytearray(), ""
        elif message["ticket"] != self._ticket:
            return  # a piece of a file that another has replaced
        elif "failure" in message or not len(buffers[0]):
            self.status = f"Error: {self._name} could not be read. {message.get('failure', '')}"
            return
        else:
            self._content += buffers[0]

        have = len(self._content)
        if self._size > MAX_BYTES:
            self.status = f"Error: {self._name} is over {MAX_BYTES >> 30} GiB; split or thin it"
        elif have < self._size:
            self.status = f"Receiving {self._name}: {have / self._size:.0%}"
            self.send({"ticket": self._ticket, "start": have, "stop": have + PIECE})
        else:
            content, self._content = bytes(self._content), bytearray()
            self.value = ({"name": self._name, "content": content, "ticket": self._ticket},)
