"""Cached kernels outlive a change of wording, and no change that could alter their numbers."""

import ast
import shutil
from pathlib import Path

import pytest

import xattrib
from tests.support import finish, start_python
from xattrib import _kernels
from xattrib._runtime import cache, compile
from xattrib._terms import flags

PACKAGE = Path(xattrib.__file__).parent
# The package's own `__init__.py` is left out of the copy, which spares importing xarray.
FOLDER = """
import sys; sys.path.insert(0, {root!r})
from xattrib import _kernels
from xattrib._runtime import cache
assert cache.__file__.startswith({root!r})
print(cache._kernel_folder())
"""


def kernel_folder(root, edits=()):
    """The name under which a copy of the package, with these edits, keeps its kernels."""
    for name in ("_kernels", "_terms", "_runtime"):
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(PACKAGE / name, root / "xattrib" / name, ignore=ignore)
    (root / "xattrib" / "__init__.py").touch()
    for name, old, new in edits:
        path = root / "xattrib" / name
        text = path.read_text("utf-8")
        assert old in text
        path.write_text(text.replace(old, new), "utf-8")
    return finish(start_python(FOLDER.format(root=str(root))))


@pytest.fixture(scope="module")
def unedited(tmp_path_factory):
    return kernel_folder(tmp_path_factory.mktemp("unedited"))


@pytest.mark.slow
def test_rewording_keeps_the_kernels(unedited, tmp_path):
    edits = [
        ("_terms/flags.py", flags.FLAGS[flags.NO_DATA].explanation, "nothing is there"),
        ("_terms/methods.py", '"Koopman', '"The score test of Koopman'),
        ("_terms/models.py", '"Gumbel fit"', '"fit of a Gumbel law"'),
    ]
    assert kernel_folder(tmp_path, edits) == unedited


@pytest.mark.slow
@pytest.mark.parametrize(
    "edit",
    [
        ("_terms/flags.py", "FIT_FAILED = 16", "FIT_FAILED = 2**30"),
        ("_terms/models.py", "fixed_shape=0.0", "fixed_shape=0.1"),
        ("_terms/flags.py", "(factual == 0)", "(factual < 0)"),
        ("_kernels/methods/wilson.py", " + ", " - "),
    ],
    ids=["a flag's number", "a model's row", "a flag's rule", "a kernel's source"],
)
def test_other_numbers_get_other_kernels(unedited, tmp_path, edit):
    assert kernel_folder(tmp_path, [edit]) != unedited


def is_plain_python(function, run_on_import):
    """Whether it is not compiled, and can make neither a compiled function nor a constant."""
    decorators = {ast.unparse(each) for each in function.decorator_list}
    has_closure = sum(isinstance(node, ast.FunctionDef) for node in ast.walk(function)) > 1
    return not (decorators & set(vars(compile)) or has_closure or function.name in run_on_import)


def terms_built_in(source):
    """The names from `_terms/` that a module's compiled functions and its constants use."""
    tree = ast.parse(source)
    imported = {
        alias.asname or alias.name
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("xattrib._terms")
        for alias in node.names
    }
    run_on_import = {
        ast.unparse(node.func)
        for statement in tree.body
        if not isinstance(statement, ast.FunctionDef | ast.ClassDef)
        for node in ast.walk(statement)
        if isinstance(node, ast.Call)
    }

    def used(node, in_function=False):
        if isinstance(node, ast.FunctionDef):
            if not in_function and is_plain_python(node, run_on_import):
                return set()
            in_function = True
        if isinstance(node, ast.Attribute) and node.attr == "title":
            return {"a model's title"}
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) in imported:
            return {ast.unparse(node)}
        if isinstance(node, ast.Name):
            return {node.id} & imported
        if isinstance(node, ast.arg) or (isinstance(node, ast.AnnAssign) and not node.value):
            return set()  # only an annotation
        return set().union(*(used(child, in_function) for child in ast.iter_child_nodes(node)))

    return used(tree)


def test_compiled_code_takes_only_the_listed_constants_from_the_terms():
    numbers = cache.kernel_constants[0]
    listed = {
        "MODELS",
        "MODELS.values",
        "Model",
        "flags.of_probabilities",
        *(f"flags.{name}" for name in numbers),
    }
    folder = Path(_kernels.__file__).parent
    for path in set(folder.rglob("*.py")) - {folder / "__init__.py"}:
        unlisted = terms_built_in(path.read_text("utf-8")) - listed
        assert not unlisted, f"{path} builds in {unlisted}, which `kernel_constants` must list"


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("@inner\ndef f(): return LIMIT + flags.VOID", {"LIMIT", "flags.VOID"}),
        ("_TWICE = 2 * LIMIT", {"LIMIT"}),
        ("def twice(): return 2 * LIMIT\n_TWICE = twice()", {"LIMIT"}),
        ("def make():\n def f(): return LIMIT\n return inlined(f)", {"LIMIT"}),
        ("def f(): return a_kernel(LIMIT)", set()),
    ],
)
def test_the_search_for_constants_finds_them(code, expected):
    assert terms_built_in(f"from xattrib._terms import LIMIT, flags\n{code}") == expected
