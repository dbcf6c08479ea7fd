"""Serve the explorer with voila, to this computer only."""

import os
import shutil
import socket
import tempfile
from collections.abc import Callable
from pathlib import Path

from traitlets.config import Config
from voila.app import Voila

from twoechelon.book.runner import OwnKernel, kernel_transport

NOTEBOOK = Path(__file__).with_name("explorer.ipynb")
FILE_VARIABLE = "TWOECHELON_EXPLORER_FILE"  # how the notebook learns of the file
LOOPBACK = "127.0.0.1"
IDLE_SECONDS = 300  # after which the kernel of a page that was closed is ended


def _free_port(port: int) -> int:
    try:
        with socket.create_server((LOOPBACK, port)) as probe:
            return probe.getsockname()[1]
    except OSError as error:
        raise ValueError(
            f"port {port} cannot be used ({os.strerror(error.errno or 0)}): choose another --port"
        ) from None


def serve_explorer(file: Path | None, *, port: int, browser: bool, announce: Callable[[str], object]) -> None:
    """Serve until Ctrl-C. Port 0 is any free one. `announce` gets the address once it answers."""
    port = _free_port(port)
    os.environ[FILE_VARIABLE] = str(file.absolute()) if file else ""

    class Server(Voila):
        def launch_browser(self) -> None:
            announce(f"http://{LOOPBACK}:{port}/")
            if browser:
                super().launch_browser()

    # voila also serves the files beside its notebook, so the notebook gets an empty folder.
    with tempfile.TemporaryDirectory() as folder:
        config = Config(
            VoilaConfiguration={
                "kernel_spec_manager_class": OwnKernel,
                "extension_allowlist": [
                    "@jupyter-widgets/jupyterlab-manager",
                    "@voila-dashboards/widgets-manager8",
                ],
            },
            KernelManager={"transport": kernel_transport(Path(folder))},
            MappingKernelManager={"cull_idle_timeout": IDLE_SECONDS},
        )
        server = Server(config=config)
        server.initialize([shutil.copy(NOTEBOOK, folder), "--log-level=ERROR"])
        server.ip, server.port, server.port_retries, server.open_browser = LOOPBACK, port, 0, True
        server.tornado_settings = {"allow_remote_access": False}  # refuses a request for any other host name
        server.connection_dir_root = folder
        server.start()
