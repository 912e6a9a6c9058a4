"""Prints the package's requirements, each pinned to its lower bound: python -m tools.lowest."""

import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    for requirement in (*project["dependencies"], *extras["plot"], *extras["dask"]):
        print(requirement.replace(">=", "=="))
