import ast
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import qiskit_tdmarkov as tdm
from qiskit_tdmarkov.support.threads import single_blas_thread

ROOT = Path(tdm.__file__).parent
LAYERS = [
    "support",
    "algebra",
    "lindblad",
    "simulator",
    "inference",
    "io",
    "figures",
    "experiment",
    "cli",
]
INFERENCE = ["series", "fitting", "evidence", "causes", "estimates", "text", "report", "analysis"]


@pytest.mark.parametrize(
    ("root", "layers", "layer"),
    [(ROOT, LAYERS, each) for each in LAYERS]
    + [(ROOT / "inference", INFERENCE, each) for each in INFERENCE],
    ids=LAYERS + INFERENCE,
)
def test_imports_point_one_way(root, layers, layer):
    paths = [*root.glob(f"{layer}/**/*.py"), *root.glob(f"{layer}.py")]
    assert paths
    for path in paths:
        depth = len(path.relative_to(root).parts)
        nodes = [
            node
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            if isinstance(node, ast.ImportFrom)
        ]
        names = [node.module or node.names[0].name for node in nodes if node.level == depth]
        reached = {name.split(".")[0] for name in names}
        assert not reached & set(layers[layers.index(layer) + 1 :]), path


def test_every_public_name_loads_and_is_documented():
    for module in (tdm, tdm.lindblad):
        assert all(getattr(module, name).__doc__ for name in module.__all__)


def test_the_blas_limit_is_lifted_whoever_leaves_last():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before, first, second = threads(), single_blas_thread(), single_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == before
