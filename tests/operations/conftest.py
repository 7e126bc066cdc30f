import shutil

import pytest


@pytest.fixture
def tree(measured_tree, tmp_path):
    return shutil.copytree(measured_tree, tmp_path / "tree")
