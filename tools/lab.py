"""Opens the introduction in JupyterLab, beside the other notebooks: python -m tools.lab [options].

The options go to JupyterLab. The settings in `lab_settings` turn autosave off, so that reading a
notebook, unfolding its cells and running it change no file.
"""

import sys
from pathlib import Path
from typing import Any

import nbformat
from ipykernel.ipkernel import IPythonKernel
from jupyter_server.services.contents.largefilemanager import AsyncLargeFileManager
from jupyterlab.labapp import LabApp
from nbformat.sign import NotebookNotary

from tools.notebooks.outline import Outline


def trust(outline: Outline) -> None:
    """Let the book's own notebooks run the scripts of the live network and the slider."""
    notary = NotebookNotary()
    for page in outline.notebooks:
        try:
            notary.sign(nbformat.read(outline.path(page.name), nbformat.NO_CONVERT))
        except (OSError, ValueError) as error:
            print(f"Cannot read {page.file}: {error}. Restore it with git.", file=sys.stderr)


class Contents(AsyncLargeFileManager):
    """Shows a notebook as one of this Python. Otherwise JupyterLab would ask to save it."""

    async def get(self, *args: Any, **options: Any) -> Any:
        model = await super().get(*args, **options)
        if model["type"] == "notebook" and model["content"]:
            model["content"]["metadata"]["language_info"] = IPythonKernel.language_info
        return model


def main() -> None:
    outline = Outline()
    trust(outline)
    settings = [
        f"--ServerApp.root_dir={outline.folder}",
        "--ServerApp.contents_manager_class=tools.lab.Contents",
        f"--LabApp.default_url=/lab/tree/{outline.chapters[0].file}",
        f"--LabApp.app_settings_dir={Path(__file__).with_name('lab_settings')}",
    ]
    LabApp.launch_instance([*settings, *sys.argv[1:]])


if __name__ == "__main__":
    main()
