import json
import sys
from pathlib import Path

import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from twoechelon.course.book import runner
from twoechelon.course.book.cells import write_notebook
from twoechelon.course.book.parameters import injectable
from twoechelon.course.book.runner import NotebookError, run_notebook


def notebook(folder, *sources):
    first = new_code_cell("name = 'x'", metadata={"tags": ["parameters"]})
    write_notebook(new_notebook(cells=[first, *map(new_code_cell, sources)]), folder / "source.ipynb")
    return folder / "source.ipynb"


def test_this_python_runs_it_with_text_as_typed_and_no_trace_of_the_machine(tmp_path, monkeypatch):
    other = tmp_path / "kernels" / "python3" / "kernel.json"
    other.parent.mkdir(parents=True)
    other.write_text(json.dumps({"argv": ["false"], "display_name": "Another", "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    name = '007 "é" \\n {x} = \'\n'
    source = notebook(tmp_path, "import sys\nprint(sys.prefix)", "print(name, end='')")
    result = run_notebook(source, tmp_path / "result.ipynb", {"name": name})
    assert [cell.outputs[0].text for cell in result.cells[2:]] == [f"{sys.prefix}\n", name]
    assert not {str(tmp_path), "papermill", "duration"} & set(
        (tmp_path / "result.ipynb").read_text().split('"')
    )


@pytest.mark.slow
def test_a_kernel_that_dies_is_an_error_that_keeps_what_ran(tmp_path):
    source = notebook(tmp_path, "print('so far')", "import os\nos._exit(1)")
    with pytest.raises(NotebookError, match="source.ipynb failed.*Kernel died") as caught:
        run_notebook(source, tmp_path / "result.ipynb", partial=tmp_path / "partial.ipynb")
    assert "so far\\n" in caught.value.partial.read_text()
    assert not (tmp_path / "result.ipynb").exists()


def test_values_that_papermill_would_garble_are_made_plain_or_refused():
    given = {"a": (1, 2), "b": np.int64(3), "c": Path("x.csv")}
    assert injectable(given) == {"a": [1, 2], "b": 3, "c": str(Path.cwd() / "x.csv")}
    with pytest.raises(ValueError, match="rate must be a finite number"):
        injectable({"rate": np.nan})


@pytest.mark.slow
def test_over_tcp_a_killed_kernel_is_not_blamed_on_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "kernel_transport", lambda folder: "tcp")
    with pytest.raises(NotebookError) as caught:
        run_notebook(notebook(tmp_path, "import psutil\npsutil.Process().kill()"), tmp_path / "result.ipynb")
    assert caught.value.cause == "Kernel died (it was stopped, or ran out of memory)"


@pytest.mark.slow
def test_a_kernel_that_cannot_start_says_why(tmp_path):
    (tmp_path / "ipykernel_launcher.py").write_text("raise ImportError('half installed')")
    with pytest.raises(NotebookError, match="ImportError: half installed"):
        run_notebook(notebook(tmp_path), tmp_path / "result.ipynb", env={"PYTHONPATH": str(tmp_path)})
