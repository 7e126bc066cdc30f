"""Every public function and method has an example, and it prints what it says."""

import doctest
import importlib
import inspect
import os
import re
import shutil

import matplotlib.pyplot as plt
import numpy as np
import pytest

import tracers_frames as tf

NAMES = "coordinates docking generators geometry iso plots rotations telescope"
MODULES = {"tf": tf} | {n: importlib.import_module(f"tracers_frames.{n}") for n in NAMES.split()}


def public_objects():
    for short, module in MODULES.items():
        for name in module.__all__:
            found = getattr(module, name)
            if callable(found):
                yield f"{short}.{name}", found
            if inspect.isclass(found):
                for own in vars(found):
                    if own[0] != "_" and inspect.isroutine(getattr(found, own)):
                        yield f"{short}.{name}.{own}", getattr(found, own)


PUBLIC = dict(public_objects())


def link_or_copy(source, target):
    # A tree's kernels are never written again.
    is_kernel = source.endswith((".bc", ".bsp", ".bpc", ".tf", ".ti", ".tpc", ".tsc", ".tls"))
    (os.link if is_kernel else shutil.copy2)(source, target)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_prints_what_it_says(name, sample_folder, tmp_path, monkeypatch):
    text = inspect.getdoc(PUBLIC[name])
    assert text
    if inspect.isclass(PUBLIC[name]) and ">>>" not in text:
        return
    monkeypatch.chdir(shutil.copytree(sample_folder, tmp_path / "work", copy_function=link_or_copy))
    names = MODULES | {"np": np}
    if re.search(r"\bks\b", text):
        names["ks"] = tf.KernelSet("out/example")
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    said = []
    done = runner.run(
        doctest.DocTestParser().get_doctest(text, names, name, None, 0), out=said.append
    )
    plt.close("all")
    assert done.attempted, "it has no example"
    assert not done.failed, "".join(said)
