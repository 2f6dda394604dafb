import numpy as np
import pytest

import jaxnlse as nl

NOTEBOOK = """
scale, settings, offsets = 1.0, {"power": 1}, np.zeros(1)

def helper(value):
    return scale * value ** settings["power"] + offsets[0]

def function(value):
    return (lambda: helper(value.real.max()))()
"""
CALLERS = {
    "ensemble": lambda function: nl.ensemble(function, np.array([2.0])),
    "observe": lambda function: nl.observe(function, [2, 2], nl.Box((0, 0.1), 1, nt=2, nx=2)),
}


@pytest.mark.parametrize("name", CALLERS)
def test_a_changed_global_is_seen_and_nothing_else_compiles_again(name, compilations):
    cells = {"np": np}
    for cell, expected in [
        (NOTEBOOK, 2),
        ("scale = 3.0", 6),
        ("settings['power'] = 2", 12),
        ("offsets[0] = 1", 13),
        ("unrelated = 5", 13),
    ]:
        exec(cell, cells)
        compilations.clear()
        assert np.asarray(CALLERS[name](cells["function"]))[0] == expected
    assert not compilations
