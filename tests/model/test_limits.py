"""Each limit, in a process with caps on its CPU time and memory."""

import os
import subprocess
import sys

import pytest

resource = pytest.importorskip("resource")


def model(rate, more=""):
    return f'infected = ["I"]\n[equations]\nS = "b - S - S*I"\nI = "S*I - {rate}*I"\n{more}'


def nested(depth):
    return "(1 + g*" * depth + "g" + ")" * depth


def stages(count):
    lines = [f'I{i} = "k*I{i - 1} - k*I{i}"' for i in range(1, count)]
    head = f"infected = {[f'I{i}' for i in range(count)]}\n[equations]\n"
    return "\n".join(
        [head + f'S = "1 - S - b*S*I{count - 1}"\nI0 = "b*S*I{count - 1} - k*I0"', *lines]
    )


def doubling(count, template):
    lines = (f'd{i + 1} = "{template.format(d=f"d{i}")}"' for i in range(count))
    return model(f"d{count}", "\n".join(['[definitions]\nd0 = "3"', *lines]))


@pytest.fixture
def capped(tmp_path):
    def cap():
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))

    def run(text, command="r0", *arguments):
        path = tmp_path / "model.toml"
        path.write_text(text)
        return subprocess.run(
            [sys.executable, "-m", "epialg", command, path, *arguments],
            capture_output=True,
            text=True,
            preexec_fn=cap,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            check=False,
        )

    return run


REFUSED = {
    "bytes": (model("g", "#" * 1_000_001), "1 MB"),
    "compartments": (stages(1000), "1,000 compartments"),
    "brackets": (model(nested(101)), "100"),
    "tower": (model("g^" * 101 + "g"), "100"),
    "TOML brackets": ("name = " + "[" * 5000, "100"),
    "exponent": (model("g^1001"), "1,000"),
    "exponent of a power": (model("(g^1000)^1000"), "1,000"),
    "digits": (model("9" * 10_001), "10,000"),
    "digits by a power": (model("(99^999)^999"), "limit"),
    "tower of numbers": (model("9^9^9^9"), "limit"),
    "scientific notation": (model("1e999999999"), "limit"),
    "a value": (model("g", "[values]\ng = 1e999999999"), "limit"),
    "squaring definitions": (doubling(60, "{d}*{d}"), "limit"),
    "doubling definitions": (doubling(60, "(a + {d})/(c + {d})"), "limit"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_input_past_a_limit_is_refused(capped, name):
    text, limit = REFUSED[name]
    done = capped(text)
    assert (done.returncode, done.stdout) == (2, ""), done.stderr[-500:]
    assert "limit" in done.stderr and limit in done.stderr and "model.toml" in done.stderr


ACCEPTED = {
    "compartments": stages(999),
    "brackets": model(nested(100), "[values]\ng = 0.5\nb = 1"),
    "exponent": model("(g + h)^1000", "[values]\ng = 0.5\nh = 0.5\nb = 1"),
    "digits": model("9" * 10_000, "[values]\nb = 1"),
}


@pytest.mark.parametrize("name", ACCEPTED)
def test_input_at_a_limit_is_accepted(capped, name):
    done = capped(ACCEPTED[name])
    assert done.returncode == 0, done.stderr[-500:]
    assert "R0 = " in done.stdout


def test_a_hard_proof_ends_undecided(capped):
    terms = " + ".join(f"(x{i}^3 - x{(i + 1) % 9}*x{(i + 4) % 9} - {i})^2" for i in range(9))
    text = model("(" + " + ".join(f"x{i}" for i in range(9)) + ")")
    done = capped(text, "prove", f"({terms})^2 + 1 >= {terms}", "--timeout", "1")
    assert done.returncode == 3
    assert "within 1 s" in done.stdout
