#!/usr/bin/python3
"""Runs the modules of Python's tests that its arguments name, on the board. `log.rs` reads what it prints.

A child runs each module. If a test hangs or kills it, another child goes on with the next test.
"""

import contextlib
import faulthandler
import gc
import importlib
import os
import random
import select
import shutil
import signal
import sys
import tempfile
import time
import traceback
import unittest
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

WANTED = Path("/opt/wanted")
TICK_SECONDS = 10
MOST_SECONDS = 120
# What the tests themselves print, which is shown if a child does not finish.
OUTPUT = Path("/tmp/output")
FINISHED = "@finished"


def name_of(test: unittest.TestCase) -> str:
    return "/".join(test.id().split(".")[-2:])


def flatten(suite: unittest.TestSuite | unittest.TestCase) -> Iterator[unittest.TestCase]:
    if isinstance(suite, unittest.TestCase):
        yield suite
    else:
        for part in suite:
            yield from flatten(part)


class Verdicts(unittest.TestResult):
    """Writes each test's verdict to the parent. One with a subtest that fails or is skipped has not passed."""

    def __init__(self, pipe: int) -> None:
        super().__init__()
        self.pipe = pipe
        self.writer = os.getpid()

    def say(self, text: str) -> None:
        if os.getpid() == self.writer:
            os.write(self.pipe, f"{text}\n".encode("ascii", "backslashreplace"))

    def take_complaints(self) -> list[str]:
        complaints = [text for _, text in self.errors + self.failures + self.skipped]
        self.errors, self.failures, self.skipped = [], [], []
        return complaints

    def startTest(self, test: unittest.TestCase) -> None:
        # These are from setting up a class, whose tests are then not started.
        for complaint in self.take_complaints():
            self.say(complaint)
        self.say(f"@start {name_of(test)}")

    def addUnexpectedSuccess(self, test: unittest.TestCase) -> None:
        self.failures.append((test, "it was expected to fail"))

    def stopTest(self, test: unittest.TestCase) -> None:
        verdict = "FAIL" if self.errors or self.failures else "SKIPPED" if self.skipped else "PASS"
        self.say("\n".join([*self.take_complaints()[:2], f"{verdict}: {name_of(test)}"]))


def run_tests(module: str, wanted: set[str] | None, done: set[str], pipe: int) -> NoReturn:
    """In the child."""
    os.setsid()
    with open(os.devnull, "rb") as nothing, OUTPUT.open("wb") as output:
        for file, number in [(nothing, 0), (output, 1), (output, 2)]:
            os.dup2(file.fileno(), number)
    sys.stdin = sys.__stdin__ = open(0, closefd=False)  # type: ignore[misc]  # noqa: SIM115
    faulthandler.enable()
    random.seed(0)
    verdicts = Verdicts(pipe)
    try:
        tests = flatten(unittest.defaultTestLoader.loadTestsFromModule(importlib.import_module(f"test.{module}")))
        left = (it for it in tests if name_of(it) not in done)
        suite = unittest.TestSuite(it for it in left if wanted is None or f"{module}/{name_of(it)}" in wanted)
        # Many tests collect garbage, which is quick if it passes over all that was imported.
        gc.freeze()
        suite.run(verdicts)
    except Exception:
        verdicts.say(traceback.format_exc())
    verdicts.say("\n".join([*verdicts.take_complaints(), FINISHED]))
    os._exit(0)


def lines_from(child: int, pipe: int) -> Iterator[str]:
    """Ends when the child has died or has been silent for too long. Its own children may keep the pipe open."""
    rest, heard = b"", time.monotonic()
    while time.monotonic() - heard < MOST_SECONDS:
        if select.select([pipe], [], [], TICK_SECONDS)[0]:
            if not (received := os.read(pipe, 4096)):
                return
            *lines, rest = (rest + received).split(b"\n")
            yield from map(bytes.decode, lines)
            heard = time.monotonic()
        elif os.waitid(os.P_PID, child, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            return
        else:
            print("@tick")
    # For `faulthandler`, which says where each thread is.
    os.kill(child, signal.SIGABRT)
    time.sleep(TICK_SECONDS)


def run_child(module: str, wanted: set[str] | None, done: set[str]) -> bool:
    """Returns whether another child must go on with the module."""
    folder = tempfile.mkdtemp()
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        os.close(reading)
        os.chdir(folder)
        run_tests(module, wanted, done, writing)
    os.close(writing)
    running = None
    for line in lines_from(child, reading):
        if line == FINISHED:
            break
        print(line)
        word, _, test = line.partition(" ")
        if word == "@start":
            running = test
            done.add(test)
        elif test == running:
            running = None
    with contextlib.suppress(ProcessLookupError):
        os.killpg(child, signal.SIGKILL)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    os.close(reading)
    shutil.rmtree(folder, ignore_errors=True)
    if running:
        print(OUTPUT.read_bytes()[-2000:].decode("ascii", "replace"))
        print(f"It hung or died, with status {status}.\nFAIL: {running}")
    return running is not None


def main() -> None:
    support = importlib.import_module("test.support")
    # As `python -m test` has them: no test that needs the internet or much memory or time.
    vars(support).update(use_resources=[], verbose=0)
    wanted = set(WANTED.read_text().split()) if WANTED.exists() else None
    for module in sys.argv[1:]:
        print("@group", module, flush=True)
        done: set[str] = set()
        while run_child(module, wanted, done):
            pass
    print("@end", flush=True)


if __name__ == "__main__":
    main()
