import shutil

import pytest

from support import ROOT
from support.scripts import run_python


@pytest.fixture(scope="session")
def sample_folder(tmp_path_factory, example_tree):
    """What a newcomer has after `make kernels` and `examples/sample_files.py`."""
    folder = tmp_path_factory.mktemp("samples")
    shutil.copytree(example_tree, folder / "out/example")
    shutil.copytree(ROOT / "examples", folder / "examples")
    run_python(folder, "examples/sample_files.py", "out/example")
    return folder
