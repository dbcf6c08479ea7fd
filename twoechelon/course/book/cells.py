"""What the tags on cells mean, and the tidy form in which a notebook is saved."""

import ast
import os
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from twoechelon._internal.atomic_write import write_file
from twoechelon.course.outputs import WIDGET_VIEW

PARAMETERS = "parameters"
INJECTED = "injected-parameters"  # papermill's own
CHECKS = "parameter-checks"
SOLUTION = "solution"
FOLDED = "hide-input"
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def read_notebook(path: str | os.PathLike[str]) -> NotebookNode:
    """The notebook in a file."""
    try:
        return nbformat.reads(Path(path).read_text(encoding="utf-8"), as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise ValueError(f"{path} is not a Jupyter notebook") from error


def write_notebook(notebook: NotebookNode, path: str | os.PathLike[str]) -> None:
    """Save a notebook whole or not at all."""
    write_file(path, nbformat.writes(notebook) + "\n")


def has_tag(cell: NotebookNode, tag: str) -> bool:
    """Whether a cell carries a tag."""
    return tag in cell.metadata.get("tags", ())


def _parsed(cell: NotebookNode) -> ast.Module:
    """A cell's syntax tree, which is empty if the cell is not plain Python."""
    try:
        return ast.parse(cell.source)
    except SyntaxError:
        return ast.parse("")


def _names_say(node: ast.AST) -> bool:
    return isinstance(node, ast.Name | ast.Attribute) and ast.unparse(node).rpartition(".")[2] == "say"


def _only_says(node: ast.AST) -> bool:
    if isinstance(node, ast.If):
        return all(map(_only_says, [*node.body, *node.orelse]))
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Call) and _names_say(node.value.func)


def is_prose(cell: NotebookNode) -> bool:
    """Whether a code cell does nothing but call `say`."""
    statements = _parsed(cell).body
    return bool(statements) and all(map(_only_says, statements))


def is_folded(cell: NotebookNode) -> bool:
    """Whether a cell's code starts out of sight: it is no part of the argument, or would repeat its prose."""
    return cell.cell_type == "code" and (
        has_tag(cell, FOLDED) or has_tag(cell, CHECKS) or any(map(_names_say, ast.walk(_parsed(cell))))
    )


def _tidy_outputs(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """A cell's outputs without live widgets, and with printed text in one piece however the kernel flushed it."""
    kept: list[NotebookNode] = []
    for output in outputs:
        output.get("data", {}).pop(WIDGET_VIEW, None)
        if output.output_type == "stream" and kept and kept[-1].get("name") == output.name:
            kept[-1].text += output.text
        else:
            kept.append(output)
    return kept


def tidy(notebook: NotebookNode) -> NotebookNode:
    """Drop what differs from run to run (paths, timings, widget state), and tell JupyterLab what to fold."""
    notebook.metadata = NotebookNode(
        kernelspec=NotebookNode(KERNEL), language_info=NotebookNode(name="python")
    )
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = NotebookNode({"tags": tags} if tags else {})
        if cell.cell_type == "code":
            cell.outputs = _tidy_outputs(cell.outputs)
        if is_folded(cell):
            cell.metadata.jupyter = {"source_hidden": True}
        if cell.cell_type == "markdown" and has_tag(cell, SOLUTION) and cell.source.startswith("#"):
            cell.metadata["jp-MarkdownHeadingCollapsed"] = True
        if has_tag(cell, INJECTED):
            cell.id = INJECTED
    return notebook
