"""Run the command line as a user does."""

import json
import subprocess
import sys


def run(*arguments, **options):
    command = [sys.executable, "-m", "siqe", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def run_json(*arguments, status=0):
    done = run(*arguments, "--json")
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)
