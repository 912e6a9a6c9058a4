"""Encrypts the connection to each kernel. Jupyter Book has no setting for that."""

from typing import Any

import zmq
from nbclient import NotebookClient
from sphinx.application import Sphinx

_create = NotebookClient.create_kernel_manager


def encrypted_manager(client: NotebookClient) -> Any:
    manager = _create(client)
    if zmq.has("curve") and manager.has_trait("transport_encryption"):
        manager.transport_encryption = "auto"
    return manager


def setup(_: Sphinx) -> dict[str, bool]:
    NotebookClient.create_kernel_manager = encrypted_manager  # type: ignore
    return {"parallel_read_safe": True}
