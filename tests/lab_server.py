"""JupyterLab as `make lab` starts it, on loopback, in a copy of the clone."""

import contextlib
import json
import os
import secrets
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
from playwright.sync_api import expect

SCREEN = {"width": 1280, "height": 800}
SETTINGS = {
    "@jupyterlab/apputils-extension:notification": {"fetchNews": "false", "checkForUpdates": False},
    "@jupyterlab/docmanager-extension:plugin": {"autosave": False},
}
FOLDERS = {
    "JUPYTER_RUNTIME_DIR": "runtime",
    "JUPYTER_CONFIG_DIR": "config",
    "JUPYTER_DATA_DIR": "data",
    "JUPYTERLAB_SETTINGS_DIR": "settings",
    "JUPYTERLAB_WORKSPACES_DIR": "workspaces",
}


class Lab:
    """`clone` is the copy that is served, and `root` the folder that the server shows."""

    def __init__(self, source, clone, record, token):
        self.source, self.clone, self.token = source, clone, token
        self.root, self.url = Path(record["root_dir"]), f"http://127.0.0.1:{record['port']}"

    def api(self, page, path, method="get"):
        headers = {"Authorization": f"token {self.token}"}
        return getattr(page.request, method)(f"{self.url}/api/{path}", headers=headers)

    def open(self, page, number, **parameters):
        """Open a fresh copy of a notebook, with these values added to its parameters."""
        for session in self.api(page, "sessions").json():
            self.api(page, f"sessions/{session['id']}", "delete")
        (stored,) = self.source.glob(f"notebooks/{number}_*.ipynb")
        notebook, path = nbformat.read(stored, 4), self.clone / "notebooks" / stored.name
        for cell in notebook.cells:
            if "parameters" in cell.metadata.get("tags", []):
                cell.source += "".join(f"\n{k} = {value!r}" for k, value in parameters.items())
        nbformat.write(notebook, path)
        served, workspace = path.relative_to(self.root).as_posix(), secrets.token_hex(4)
        page.set_viewport_size(SCREEN)
        page.goto(f"{self.url}/lab/workspaces/{workspace}/tree/{served}?token={self.token}")
        expect(page.get_by_text("(ipykernel) | Idle")).to_be_visible()

    def run(self, page, number, **parameters):
        """Open a notebook, choose Run All Cells, and return its first widget."""
        self.open(page, number, **parameters)
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator('.lm-Menu [data-command="runmenu:run-all"]').click()
        widget = page.locator(".jp-OutputArea-output > .widget-box").first
        expect(widget).to_be_attached()
        expect(page.get_by_text("(ipykernel) | Idle")).to_be_visible()
        return widget


@contextlib.contextmanager
def serving(source, home):
    clone, token = home / "clone", secrets.token_hex()
    shutil.copytree(source, clone, ignore=shutil.ignore_patterns(".*", "build", "output", "*.pyc"))
    for name, settings in SETTINGS.items():
        path = home / "settings" / f"{name.replace(':', '/')}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(settings))
    (clone / ".venv").symlink_to(sys.prefix)
    environment = os.environ | {name: str(home / folder) for name, folder in FOLDERS.items()}
    flags = "--no-browser --allow-root --ip=127.0.0.1 --port=0 --LabApp.extension_manager=readonly"
    command = ["make", "-o", ".venv/ready", "lab", f"ARGS={flags} --IdentityProvider.token={token}"]
    with open(home / "log", "w") as log:
        make = subprocess.Popen(
            command, cwd=clone, env=environment, stdout=log, stderr=log, start_new_session=True
        )
    try:
        deadline = time.monotonic() + 90
        while not (found := [p for p in home.glob("runtime/jpserver-*.json") if p.stat().st_size]):
            assert make.poll() is None and time.monotonic() < deadline, (home / "log").read_text()
            time.sleep(0.2)
        yield Lab(source, clone, json.loads(found[0].read_text()), token)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(make.pid, signal.SIGTERM)  # make and its server, which stops its kernels
        make.wait(30)
