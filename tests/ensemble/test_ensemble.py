import json
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import ROOT, code_blocks, distance, need, thorough
from jax.sharding import Mesh

import jaxnlse as nl

BOX = nl.Box((0, 0.5), 3, nt=64, nx=2)


def plane_wave_at_the_end(amplitude):
    return nl.solve(jnp.full(64, amplitude), BOX, dx=0.05).psi[-1, 0]


def exactly(amplitude):
    return amplitude * jnp.exp(0.5j * amplitude**2)


@pytest.mark.parametrize(
    ("count", "batch_size", "devices"),
    [
        (7, 2, 2),
        *(
            thorough(*case)
            for case in [(1, None, 2), (7, None, 2), (7, 3, 1), (12, 1, 2), (0, None, 2)]
        ),
    ],
)
def test_any_count_batch_and_devices(count, batch_size, devices):
    amplitudes, mesh = np.linspace(0.2, 1, count), Mesh(jax.devices()[-devices:], "any")
    found = nl.ensemble(plane_wave_at_the_end, amplitudes, batch_size=batch_size, mesh=mesh)
    np.testing.assert_allclose(found, exactly(amplitudes), atol=1e-13, strict=True)


@pytest.mark.thorough
def test_pytrees_keys_and_solutions():
    def member(inputs):
        nu = inputs["nu"] + jax.random.uniform(inputs["key"])
        return nl.darboux(1j * nu, nl.Box((0, 1), 9 * nu, nt=8, nx=2)), inputs["key"]

    inputs = {"nu": np.linspace(0.5, 1, 5), "key": jax.random.split(jax.random.key(0), 5)}
    found, keys = nl.ensemble(member, inputs, batch_size=2, mesh=jax.make_mesh((1, 2), ("a", "b")))
    expected, _ = member(jax.tree.map(lambda leaf: leaf[4], inputs))
    assert (keys == inputs["key"]).all()
    assert distance(found[4].psi, expected.psi) < 1e-14
    assert distance(found[4].t, expected.t) < 1e-14


def test_the_results_of_several_devices_can_be_used_again():
    rows = nl.ensemble(lambda amplitude: jnp.full(64, amplitude + 0j), np.linspace(0.2, 1, 4))
    solution = nl.solve(rows, BOX, dx=0.05)
    assert distance(solution.spectrum[:, -1, 32], exactly(np.linspace(0.2, 1, 4))) < 1e-13


@pytest.mark.thorough
def test_gradients_in_the_inputs_and_in_what_the_function_closes_over():
    def total(amplitudes, scale, evolve):
        return nl.ensemble(lambda a: evolve(scale * a), amplitudes, batch_size=2).real.sum()

    amplitudes = np.linspace(0.2, 1, 5)
    found = jax.grad(total, (0, 1))(amplitudes, 1.1, plane_wave_at_the_end)
    expected = jax.grad(lambda a, s: exactly(s * a).real.sum(), (0, 1))(amplitudes, 1.1)
    assert distance(np.hstack(found), np.hstack(expected)) < 1e-12


@pytest.mark.thorough
def test_memory_follows_the_batch():
    def peak(amplitude):
        return abs(nl.solve(jnp.full(256, amplitude), nl.Box((0, 1), 9, nx=101)).psi).max()

    compiled = jax.jit(lambda inputs: nl.ensemble(peak, inputs)).lower(np.ones(10_000)).compile()
    assert compiled.memory_analysis().temp_size_in_bytes < 150e6  # all at once would be 4 GB


@pytest.mark.thorough
def test_the_default_batch_of_large_volumes_fits_in_memory():
    box = nl.Box((0, 0.1), (9, 9, 9), nt=(128, 128, 128), nx=2)

    def peak(amplitude):
        return abs(nl.solve(jnp.full(box.nt, amplitude), box, substeps=1, check=False).psi).max()

    compiled = jax.jit(lambda inputs: nl.ensemble(peak, inputs)).lower(np.ones(64)).compile()
    assert compiled.memory_analysis().temp_size_in_bytes < 2**30


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"inputs": (np.ones(3), np.ones(4))}, ValueError, "one leading length"),
        ({"inputs": 3.0}, ValueError, "one leading length"),
        ({"batch_size": 0}, ValueError, "batch_size must be at least 1"),
        ({"on_error": "skip"}, ValueError, "on_error must be one of"),
        ({"mesh": 2}, TypeError, "mesh must be"),
        ({"function": lambda x: x * jnp.ones(10**12)}, ValueError, "GB.*return less"),
    ],
)
def test_bad_input(change, error, message):
    with pytest.raises(error, match=message):
        nl.ensemble(**{"function": jnp.sin, "inputs": np.ones(3)} | change)


WHO_DID_WHAT = """
for progress in (False, True):
    values, workers = nl.ensemble(
        lambda a: (nl.solve(jax.numpy.full(64, a), box).psi[5, 0].imag, int(rank)),
        jax.numpy.linspace(0.2, 1, 7),
        batch_size=2,
        progress=progress,
    )
    print("result", [np.asarray(values).tolist(), np.unique(workers).tolist()], flush=True)
"""


@pytest.mark.thorough
def test_the_manuals_recipe_in_two_processes(tmp_path):
    """Gloo binds to the host's name, so they get a network of their own with only a loopback."""
    isolated = ["unshare", "-n", "-u", "sh", "-ec"]
    setup = "ip link set lo up; hostname localhost"
    can_isolate = subprocess.run(["env", *isolated, setup], capture_output=True).returncode == 0
    need(can_isolate, "the right to run `unshare -n -u`, and iproute2")
    (recipe,) = code_blocks(ROOT / "docs" / "ensembles.md", "cluster.py")
    worker = ["timeout", "200", sys.executable, "-c", recipe + WHO_DID_WHAT, "127.0.0.1:29500", "2"]
    both = f'{setup}; "$@" 0 > 0.txt & "$@" 1 > 1.txt; wait $!'
    subprocess.run([*isolated, both, "sh", *worker], cwd=tmp_path, check=True)

    assert np.all(np.diff(np.load(tmp_path / "peaks.npy")) > 0)
    lines = [line for name in "01" for line in (tmp_path / f"{name}.txt").read_text().splitlines()]
    results = [json.loads(line[7:]) for line in lines if line.startswith("result")]
    assert len(results) == 4
    for values, workers in results:
        assert distance(values, exactly(np.linspace(0.2, 1, 7)).imag) < 1e-13
        assert workers == [0, 1]
