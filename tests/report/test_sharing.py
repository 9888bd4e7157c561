"""Figures are shared out only where that is safe, and come back as if they were drawn here."""

import subprocess
import sys

import pytest

SCRIPT = """
import multiprocessing, os, sys, threading, warnings
from pynma.report.figures import sharing

print("started", flush=True)
os.sched_getaffinity = lambda _: {0, 1}
here = os.getpid()

def pids():
    return len(set(sharing.shared_out([os.getpid] * 4, [1] * 4)))

def dies():
    return "redone" if os.getpid() == here else os._exit(1)

print(pids(), sharing.shared_out([lambda n=n: n for n in range(5)], [1, 5, 2, 4, 3]))
print(sharing.shared_out([dies, dies], [1, 1]))
with warnings.catch_warnings(record=True) as caught:
    sharing.shared_out([int, lambda: warnings.warn("no font")], [1, 1])
print([str(found.message) for found in caught])
try:
    sharing.shared_out([int, lambda: 1 / 0], [1, 1])
except ZeroDivisionError:
    print("raised")

thread = threading.Thread(target=lambda: print(pids()))
thread.start(), thread.join()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(pids))
sys.platform = "darwin"
print(pids())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shares the work")
def test_an_unguarded_script_runs_once_and_only_a_lone_main_thread_forks():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.stderr == ""
    assert done.stdout.splitlines() == [
        *("started", "2 [0, 1, 2, 3, 4]", "['redone', 'redone']", "['no font']", "raised"),
        *"111",
    ]
