"""Results and models in a real notebook."""

import os
import sys
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient
from pages import Markup

CELLS = (
    "import cbmlab\nresult = cbmlab.solve('three-pipes')\nresult",
    "result.plot()",
    "cbmlab.load('wind-farm').model",
)


def test_a_notebook_shows_titled_tables_a_figure_and_a_brief_model(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]), prepend=os.pathsep)
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    kernel = AsyncKernelManager(kernel_name="python3", ip="127.0.0.1")
    kernel.kernel_spec.argv[0] = sys.executable
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in CELLS])
    NotebookClient(notebook, km=kernel, timeout=120, startup_timeout=120).execute(cleanup_kc=True)
    result, figure, model = (cell.outputs[-1]["data"] for cell in notebook.cells)
    page = Markup(result["text/html"])
    assert result["text/plain"].startswith("In the long run, the system is up 88.46% of the time.")
    assert {"Availability", "Components", "Capacity", "Importance", "Cut sets"} <= set(page.pieces)
    assert len(page.all("caption")) >= 5
    assert "image/png" in figure
    assert model["text/plain"].startswith("Model(title=")
    assert len(model["text/plain"]) <= 600
