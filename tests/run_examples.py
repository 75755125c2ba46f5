"""Runs the examples of one Markdown page in the current folder.

Python blocks run, all in one namespace. So does each `$ ` line of a console block, which must end
with status 0 unless it says `# exit status N`. The output shown under it must appear in that order,
and `...` is a gap. `<!-- file: NAME -->` saves the next block as a file.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\s*)?^(`{3,})(\w*)\n(.*?)^\2$", re.M | re.DOTALL)
MISSING_PROGRAM = 77


def run_commands(block):
    path = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))
    for entry in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.M)[1:]:
        command, *shown = entry.splitlines()
        program = command.split()[0]
        if program in ("Rscript", "gcc", "cc", "dot", "pdflatex") and not shutil.which(program):
            print(f"{program} is not installed", file=sys.stderr)
            sys.exit(MISSING_PROGRAM)
        done = subprocess.run(
            ["bash", "-c", command],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env={**os.environ, "PATH": path, "PYTHONUNBUFFERED": "1"},
            check=False,
        )
        status = re.search(r"# exit status (\d)$", command)
        assert done.returncode == (int(status[1]) if status else 0), f"{command}\n{done.stdout}"
        printed = (line.strip() for line in done.stdout.splitlines())
        for line in (line.strip() for line in shown if line.strip() not in ("", "...")):
            assert line in printed, f"{command} did not print: {line}\n{done.stdout}"


def run_page(page):
    sys.path.insert(0, os.getcwd())
    namespace = {"__name__": "example"}
    for file, _, language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "console":
            run_commands(text)


if __name__ == "__main__":
    run_page(Path(sys.argv[1]))
