"""A scheduler shares work between calls, and between clients, by its keys."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest


def keys(hash_seed):
    command = [sys.executable, "-m", "tests.apply.lazy_calls"]
    environment = os.environ | {"PYTHONHASHSEED": hash_seed}
    printed = subprocess.check_output(command, env=environment, cwd=Path(__file__).parents[2])
    return json.loads(printed)


@pytest.mark.slow
def test_each_lazy_call_has_the_same_keys_in_two_processes():
    first = keys("1")
    assert first == keys("2")
    assert len(set(first.values())) == len(first)
