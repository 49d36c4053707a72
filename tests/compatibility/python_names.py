"""Public names and signatures: kept as source with no bodies, and compared by Griffe."""

import ast
from pathlib import Path
from tempfile import TemporaryDirectory

import griffe


def outline(source):
    tree = ast.parse(source)
    for node in ast.walk(tree):
        # A constructor's body is where attributes are declared.
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef) and node.name != "__init__":
            node.body = [ast.Pass()]
    return ast.unparse(tree)


def _packages(outlines):
    with TemporaryDirectory() as folder:
        for name, text in outlines.items():
            path = Path(folder, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "utf-8")
        loader = griffe.GriffeLoader(search_paths=[folder], allow_inspection=False)
        return {path.name: loader.load(path.name, try_relative_path=False) for path in Path(folder).iterdir()}


def python_breaks(released, today):
    """Each side is the outlines of some packages' files, by path."""
    now = _packages(today)
    for name, package in _packages(released).items():
        for breakage in griffe.find_breaking_changes(package, now[name]):
            parameters = [
                v for v in (breakage.old_value, breakage.new_value) if isinstance(v, griffe.Parameter)
            ]
            which = f"({parameters[0].name})" if parameters else ""
            yield f"{breakage.obj.path}{which}: {breakage.kind.value.lower()}"
