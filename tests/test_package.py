import ast
from pathlib import Path

import pytest

import qiskit_tdmarkov as tdm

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
INFERENCE = ["series", "causes", "physical", "evidence", "estimates", "text", "report", "analysis"]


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
