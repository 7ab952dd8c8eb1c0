"""Start a kernel that imports the same trigreg as the command, which records that one's checksum.

Usage: python -P launcher.py SEARCH_PATH [flags of ipykernel], with SEARCH_PATH as a JSON list.
"""

import json
import os
import sys
import traceback

if __name__ == "__main__":
    sys.path[:] = json.loads(sys.argv.pop(1))
    try:
        from ipykernel.kernelapp import IPKernelApp

        # The working folder, "", may hold a user's own modules, but also another copy of trigreg.
        # IPython would put it before the installed packages, unless it is in the path already.
        sys.path.append("")
        IPKernelApp.launch_instance()
    except Exception:
        traceback.print_exc()
        sys.stderr.flush()
        # An ordinary exit would wait forever for a socket that failed to get its port.
        os._exit(1)
