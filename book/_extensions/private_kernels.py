"""Keeps the connection to each kernel private. Jupyter Book has no setting for that.

Sockets in a folder of our own need no encryption. They also need no port, which two
kernels that start at the same moment could both choose.
"""

import os
import uuid
from functools import partialmethod
from tempfile import TemporaryDirectory
from typing import Any

import zmq
from nbclient import NotebookClient
from sphinx.application import Sphinx

_create = NotebookClient.create_kernel_manager


def private_manager(client: NotebookClient, folder: TemporaryDirectory[str]) -> Any:
    manager = _create(client)
    path = os.path.join(folder.name, uuid.uuid4().hex[:8])
    if os.name == "posix" and len(os.fsencode(path)) < zmq.IPC_PATH_MAX_LEN - 4:
        manager.transport, manager.ip = "ipc", path
    elif zmq.has("curve") and manager.has_trait("transport_encryption"):
        manager.transport_encryption = "auto"
    return manager


def setup(_: Sphinx) -> dict[str, bool]:
    create = partialmethod(private_manager, TemporaryDirectory())
    NotebookClient.create_kernel_manager = create  # type: ignore
    return {"parallel_read_safe": True}
