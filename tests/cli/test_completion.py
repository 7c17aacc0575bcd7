import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

SESSION = """
eval "$(mktdsl --show-completion)"
for typed in "te" "solve --sc" "templates piecewise_l" "import mat"; do
  COMP_WORDS=(mktdsl $typed)
  COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
  $(complete -p mktdsl | awk '{print $(NF - 1)}') mktdsl
  echo "${COMPREPLY[*]}"
done
"""


@pytest.mark.skipif(not shutil.which("bash") or os.name == "nt", reason="needs bash")
def test_bash_completes_commands_flags_and_templates(tmp_path):
    program = tmp_path / "mktdsl"
    program.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m mktdsl "$@"\n')
    program.chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}", "PYTHONPATH": str(ROOT)}
    run = subprocess.run(["bash", "-c", SESSION], env=environment, capture_output=True, text=True, check=True)
    commands, flags, templates, formats = (line.split() for line in run.stdout.splitlines())
    assert (commands, templates, formats) == (["templates"], ["piecewise_losses"], ["matpower"])
    assert "--scenario" in flags
