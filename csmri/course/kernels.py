"""Running a notebook in a fresh kernel that can always be stopped."""

import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbformat import NotebookNode

from csmri.course import jobs


def execute(notebook: NotebookNode, environment: Mapping[str, str], *, seconds: float) -> None:
    """Run a notebook's cells in this Python, in an empty folder, for at most `seconds`.

    The outputs are stored in the notebook, and the first error is raised.
    """
    with tempfile.TemporaryDirectory(prefix="csmri-", ignore_cleanup_errors=True) as folder:
        # With no folders to search, "python3" can only mean the interpreter that runs this code.
        manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        socket = os.path.join(folder, ".kernel")
        if sys.platform != "win32" and len(socket) < 90:  # The system limits a socket's path.
            manager.transport, manager.ip = "ipc", socket  # Two kernels could pick one TCP port.
        client = NotebookClient(notebook, km=manager, kernel_name="python3", startup_timeout=180)
        client.store_widget_state, client.record_timing = False, False
        client.shutdown_kernel = "immediate"
        expired = threading.Event()

        def stop() -> None:
            jobs.kill(getattr(manager.provisioner, "process", None))

        def expire() -> None:
            expired.set()
            stop()

        # The clock starts with the first cell, so that a slow start costs the notebook nothing.
        timer = threading.Timer(seconds, expire)
        client.on_notebook_start = lambda notebook: timer.start()
        variables = jobs.environment(**environment)
        try:
            with jobs.stopped_by(stop):
                silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
                client.execute(cwd=folder, env=variables, cleanup_kc=True, **silent)
        except Exception:
            if expired.is_set():
                raise TimeoutError(f"stopped at the time limit of {seconds:g} s") from None
            raise
        finally:
            timer.cancel()
