"""Serve the explorer with voila, to this computer only."""

import os
import pickle
import shutil
import socket
import tempfile
import threading
import webbrowser
from collections.abc import Callable
from pathlib import Path

from traitlets.config import Config
from voila.app import Voila

from twoechelon.course.book.runner import OwnKernel, kernel_transport
from twoechelon.planner import Network
from twoechelon.planner.explorer.page import require_widgets

NOTEBOOK = Path(__file__).with_name("explorer.ipynb")
FILE_VARIABLE = "TWOECHELON_EXPLORER_FILE"  # where the notebook finds the network, pickled
LOOPBACK = "127.0.0.1"
IDLE_SECONDS = 300  # after which the kernel of a page that was closed is ended
OWN_SOURCES = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'self'"
SETTINGS = {
    "allow_remote_access": False,  # refuses a request that names any other host
    "headers": {"Content-Security-Policy": OWN_SOURCES},  # voila's page would fetch icons from the network
    "websocket_max_message_size": 2**28,  # above the limit on a file, so that one too large gets its message
    "ws_ping_interval": 0,  # needless on loopback, and tornado warns about the default
}


def _free_port(port: int) -> int:
    try:
        with socket.create_server((LOOPBACK, port)) as probe:
            return probe.getsockname()[1]
    except OSError as error:
        raise ValueError(
            f"port {port} cannot be used ({os.strerror(error.errno or 0)}): choose another --port"
        ) from None


def serve_explorer(
    network: Network | None, *, port: int, browser: bool, announce: Callable[[str], object]
) -> None:
    """Serve until Ctrl-C. Port 0 is any free one. `announce` gets the address once it answers."""
    require_widgets()
    port = _free_port(port)

    class Server(Voila):
        def launch_browser(self) -> None:
            address = f"http://{LOOPBACK}:{port}/"
            announce(address)
            if browser:  # on a thread, since some browsers do not return until they are closed
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    # voila also serves the files beside its notebook, so the notebook gets an empty folder.
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as private:
        os.environ[FILE_VARIABLE] = str(packed := Path(private, "network"))
        packed.write_bytes(pickle.dumps(network))
        config = Config(
            Voila={"log_level": "ERROR"},
            VoilaConfiguration={"kernel_spec_manager_class": OwnKernel},
            KernelManager={"transport": kernel_transport(Path(folder))},
            MappingKernelManager={"cull_idle_timeout": IDLE_SECONDS},
        )
        server = Server(config=config)
        server.initialize([shutil.copy(NOTEBOOK, folder)])
        server.ip, server.port, server.port_retries, server.open_browser = LOOPBACK, port, 0, True
        server.tornado_settings = SETTINGS
        server.connection_dir_root = folder
        server.start()
