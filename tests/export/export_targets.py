"""Running exported code in each language, behind one call."""

import ctypes
import inspect
import math
import re
import shutil
import subprocess

import numpy as np
import pytest


def _needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


C = pytest.param("c", marks=_needs("cc"))
R = pytest.param("r", marks=_needs("Rscript"))
TARGETS = ["numpy", "numba", C, R]
needs_c, needs_r = _needs("cc"), _needs("Rscript")
STRICT = ("-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror")


def load_python(source):
    if "import numba" in source:
        pytest.importorskip("numba")
    namespace = {}
    exec(source, namespace)
    return namespace


def load_c(source, folder, flags=("-O1",)):
    (folder / "model.c").write_text(source)
    library = folder / f"model{len(list(folder.iterdir()))}.so"
    command = ["cc", *STRICT, *flags, "-fPIC", "-shared", "model.c", "-o", library, "-lm"]
    built = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return ctypes.CDLL(str(library))


def run_r(source, script, folder):
    """Any warning is an error."""
    (folder / "model.R").write_text(source, encoding="utf-8")
    (folder / "script.R").write_text(f'options(warn = 2)\nsource("model.R")\n{script}\n')
    command = ["Rscript", "--default-packages=NULL", "script.R"]
    ran = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


def evaluate(target, source, folder, calls, points):
    """For each function in `calls`, a row for each point, with the result's entries row by row.

    `calls` gives each function's number of entries. A point maps the model's names to numbers;
    for rhs and jacobian it has the state under "state".
    """
    run = {"c": _in_c, "r": _in_r}.get(target, _in_python)
    results = run(source, folder, calls, points)
    return {name: np.reshape(results[name], (len(points), size)) for name, size in calls.items()}


def _split(name, point):
    state = (0.0, point["state"]) if name in ("rhs", "jacobian") else ()
    return state, {key: value for key, value in point.items() if key != "state"}


def _in_python(source, _, calls, points):
    module = load_python(source)
    results = {name: [] for name in calls}
    for name, rows in results.items():
        assert inspect.getdoc(module[name])
        for point in points:
            state, values = _split(name, point)
            rows.append(module[name](*state, **values))
    return results


def _in_c(source, folder, calls, points):
    library = load_c(source, folder)
    results = {name: [] for name in calls}
    for name, rows in results.items():
        kind, signature = re.search(rf"^(\w+) {name}\(([^)]*)\)", source, re.M).groups()
        function = getattr(library, name)
        function.restype = ctypes.c_double if kind == "double" else None
        for point in points:
            state, values = _split(name, point)
            if state:
                listed = re.findall(r"holds ([^.]*)\.", source)[0]
                parameters = [values[key] for key in re.findall(r"\w+", listed)]
                arguments = [ctypes.c_double(0), _doubles(state[1]), _doubles(parameters)]
            else:
                keys = re.findall(r"double (\w+)\b(?!\[)", signature)
                arguments = [ctypes.c_double(values.get(key, values.get(key[:-1]))) for key in keys]
            out = _doubles([-7.0] * calls[name])
            value = function(*arguments) if kind == "double" else function(*arguments, out)
            rows.append([value] if kind == "double" else list(out))
    return results


def _doubles(values):
    return (ctypes.c_double * len(values))(*values)


def _in_r(source, folder, calls, points):
    # Numbers go in and out as bytes, so that no digit is lost.
    keys = list(_split("", points[0])[1])
    table = [[*(point[key] for key in keys), *point.get("state", ())] for point in points]
    np.array(table, float).tofile(folder / "points")
    lines = [
        f'table <- matrix(readBin("points", 0, {np.size(table)}), {len(points)}, byrow = TRUE)',
        f"keys <- c({', '.join(map(repr, keys))})",
        "columns <- structure(lapply(seq_along(keys), function(k) table[, k]), names = keys)",
        "by_row <- function(x) as.vector(aperm(as.array(x)))",
    ]
    for name in calls:
        if name in ("rhs", "jacobian"):
            at = f"{name}(0, table[i, -seq_along(keys)], lapply(columns, `[`, i))"
            value = f"sapply(seq_len(nrow(table)), function(i) by_row(unlist({at})))"
        else:
            value = f"by_row(do.call({name}, columns))"
        lines.append(f'writeBin(as.vector({value}), "{name}")')
    run_r(source, "\n".join(lines), folder)
    return {name: np.fromfile(folder / name) for name in calls}


def assert_close(got, expected, tolerance, message=""):
    """Relative to each entry, or for an entry that is zero, to the largest."""
    expected = np.array(expected, float).reshape(np.shape(got))
    scale = np.abs(expected[np.isfinite(expected)]).max(initial=math.ulp(0))
    np.testing.assert_allclose(got, expected, tolerance, scale * 1e-17, err_msg=message)
