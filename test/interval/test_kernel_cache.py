import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dd_estimator
from dd_estimator.interval.compiler import jit, versions
from dd_estimator.interval.lanes import greatest, splat
from dd_estimator.interval.operations import arithmetic, trigonometry

PACKAGE = Path(jit.__file__).parents[2]
TINY_KERNEL = """
from dd_estimator.interval.compiler.jit import cache_folder, entry_point
def double(x):
    return 2 * x
print(entry_point(double, 1.0)(21.0), cache_folder())
"""


def run_script(folder, expected="42.0", **environment):
    script = folder / "script.py"
    if not script.exists():
        script.write_text(TINY_KERNEL)
    environment["PYTHONPATH"] = f"{PACKAGE.parent}{os.pathsep}{os.environ.get('PYTHONPATH', '')}"
    environment["DD_NUMBA_MODE"] = versions.mode()  # or each new cache would repeat the self-test
    done = subprocess.run(
        [sys.executable, script], env=os.environ | environment, capture_output=True, text=True
    )
    assert done.stdout.startswith(expected), done.stderr
    return done.stdout.split()[1], done.stderr


def test_compiling_is_announced_and_happens_once(tmp_path):
    first, second = (run_script(tmp_path, NUMBA_CACHE_DIR=str(tmp_path))[1] for _ in range(2))
    assert "compiling" in first and "compiling" not in second


def test_kernels_run_without_a_writable_cache(tmp_path):
    folder, printed = run_script(tmp_path, NUMBA_CACHE_DIR=f"{os.devnull}/cache")
    assert folder == "None" and "NUMBA_CACHE_DIR" in printed


def test_a_damaged_cache_is_passed_over(tmp_path):
    folder, _ = run_script(tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
    for file in Path(folder).rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:20])
    assert "compiling" in run_script(tmp_path, NUMBA_CACHE_DIR=str(tmp_path))[1]


def test_editing_any_kernel_source_leaves_the_old_cache_behind(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / dd_estimator.__name__)
    before, _ = run_script(tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
    with (tmp_path / "dd_estimator/interval/rounding.py").open("a") as source:
        source.write("# edited\n")
    assert run_script(tmp_path, NUMBA_CACHE_DIR=str(tmp_path))[0] != before


@pytest.mark.parametrize(
    ("imports", "use"),
    [
        ("from parts.deep import scaled", "scaled(x)"),
        ("from parts import scaled", "scaled(x)"),
        ("import parts.deep", "parts.deep.scaled(x)"),
        ("from parts import FACTOR as F", "F * x"),
    ],
)
def test_an_edit_is_noticed_however_it_is_imported(tmp_path, imports, use):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/__init__.py").write_text("from .deep import FACTOR, scaled")
    (tmp_path / "parts/deep.py").write_text(
        "from dd_estimator.interval.compiler.jit import kernel\nfrom .factor import FACTOR\n"
        "@kernel\ndef scaled(x):\n    return FACTOR * x"
    )
    (tmp_path / "script.py").write_text(imports + TINY_KERNEL.replace("2 * x", use))
    for factor, expected in (("2", "42.0"), ("10", "210.0")):
        (tmp_path / "parts/factor.py").write_text(f"FACTOR = {factor}")
        run_script(tmp_path, expected, NUMBA_CACHE_DIR=str(tmp_path))


@pytest.mark.skipif(versions.mode() == "plain", reason="only a private part of Numba allows it")
def test_another_copy_of_the_package_shares_the_cache(tmp_path):
    run_script(tmp_path, NUMBA_CACHE_DIR=str(tmp_path))
    shutil.copytree(PACKAGE, tmp_path / "copy/dd_estimator", copy_function=shutil.copy)
    assert "compiling" not in run_script(tmp_path / "copy", NUMBA_CACHE_DIR=str(tmp_path))[1]


def test_the_generated_code_is_vectorised_and_has_no_fastmath():
    def product_and_sine(x):
        lanes = (splat(x), splat(x + 1.0))
        return greatest(trigonometry.sin(arithmetic.multiply(lanes, lanes))[1])

    compiled = jit.dispatcher(product_and_sine)
    assert 0.99 < compiled(1.0) <= 1.0
    code = compiled.inspect_llvm(compiled.signatures[0])
    assert "fmuladd.v8f64" in code and "@sin(" not in code
    assert not any(f" {flag} " in code for flag in ("fast", "reassoc", "nnan", "ninf", "arcp"))
