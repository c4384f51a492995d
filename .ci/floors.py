"""Print, as requirements for pip, the oldest release that pyproject.toml allows of all that cbmlab runs on."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
for requirement in (*project["dependencies"], *project["optional-dependencies"]["dask"]):
    versions, semicolon, marker = requirement.partition(";")
    floor = re.match(r"([^<>=]+)[>=]=([\w.]+)", versions)
    if floor is None:
        raise SystemExit(f'pyproject.toml: "{requirement}" has no floor; give it one, and put that first.')
    print(f"{floor[1]}=={floor[2]}{semicolon}{marker}")
