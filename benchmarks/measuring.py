"""Timing on a noisy machine: interleaved, best of several, compiling apart."""

import contextlib
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from typing import Any

import jax


def seconds(run: Callable[[], Any]) -> float:
    started = time.perf_counter()
    jax.block_until_ready(run())
    return time.perf_counter() - started


def time_ratio(run: Callable[[], Any], baseline: Callable[[], Any], rounds: int) -> float:
    """For small differences: the median over pairs of calls, which one lucky call cannot move."""
    seconds(run), seconds(baseline)
    return statistics.median(seconds(run) / seconds(baseline) for _ in range(rounds))


def race(contenders: Mapping[Any, Callable[[], Any]], rounds: int = 7) -> dict[Any, float]:
    """Each contender's best time, after one round to warm up."""
    times = [{name: seconds(run) for name, run in contenders.items()} for _ in range(rounds + 1)]
    return {name: min(lap[name] for lap in times[1:]) for name in contenders}


def in_fresh_process(setup: str, code: str) -> tuple[float, float]:
    """The seconds that the expression `code` takes, and the whole process's peak memory in MB."""
    script = f"""
import re, sys
sys.path.insert(0, {os.path.dirname(os.path.abspath(__file__))!r})
import jax, jax.numpy as jnp, numpy as np, jaxnlse as nl
from measuring import seconds
{setup}
print(seconds(lambda: {code}), re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
    done = subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE, check=True)
    taken, kibibytes = map(float, done.stdout.split())
    return taken, kibibytes * 1024 / 1e6


class Pinned:
    """Within it, all of this process's threads and its children share that many cores."""

    def __init__(self, cores: int) -> None:
        self.everywhere = os.sched_getaffinity(0)
        self.cores = sorted(self.everywhere)[:cores]

    def __enter__(self) -> None:
        self._confine(self.cores)

    def __exit__(self, *_: object) -> None:
        self._confine(self.everywhere)

    def _confine(self, cores: Any) -> None:
        for thread in os.listdir("/proc/self/task"):
            with contextlib.suppress(ProcessLookupError):
                os.sched_setaffinity(int(thread), cores)
