"""Check that the locks install with no compiler on each platform. Needs uv and the network."""

import itertools
import subprocess
import sys

LOCKS = ["requirements.lock", "book/requirements.lock"]
PYTHONS = ["3.11", "3.12", "3.13", "3.14", "3.15"]
PLATFORMS = [  # to uv, an Apple platform means macOS 13
    "x86_64-manylinux_2_28",
    "aarch64-manylinux_2_28",
    "x86_64-apple-darwin",
    "aarch64-apple-darwin",
    "x86_64-pc-windows-msvc",
]


def main() -> int:
    failures = 0
    for python, platform in itertools.product(PYTHONS, PLATFORMS):
        command = ["uv", "pip", "compile", *LOCKS, "--quiet", "--only-binary", ":all:"]
        command += ["--python-version", python, "--python-platform", platform]
        result = subprocess.run([*command, "--no-python-downloads"], capture_output=True, text=True)
        print(f"Python {python} on {platform}: {result.stderr if result.returncode else 'ok'}")
        failures += bool(result.returncode)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
