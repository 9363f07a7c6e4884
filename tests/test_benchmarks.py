"""The benchmarks take too long for CI, so a renamed function could break one unnoticed."""

import importlib

from tests.support import ROOT


def test_every_benchmark_can_be_imported():
    files = [path for path in (ROOT / "benchmarks").rglob("*.py") if not path.stem.startswith("__")]
    modules = [importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts)) for path in files]
    assert len(modules) > 10
    assert all(module.__doc__ for module in modules)
