import io
import itertools
import json
import sys
import zipfile

import jax
import numpy as np
import pytest
import xarray
from helpers import DATA, distance

import jaxnlse as nl
from jaxnlse._support import memory as _memory
from jaxnlse._tracing.releases import enable_x64

BOX = nl.Box((0.1, -0.1), np.pi, nt=16, nx=3, n_periods=2)
OWN_SCHEME = nl.Scheme.composition([0.5, 0.5], order=2, name='my "own" $x$\n')
MAKERS = {
    "own scheme": lambda: nl.solve(np.ones((2, 16)), BOX, dx=0.03, scheme=OWN_SCHEME, prune=2),
    "single": lambda: nl.solve(np.ones(16), BOX, equation=nl.SasaSatsuma(0.1), dtype=np.complex64),
    "darboux": lambda: nl.darboux([0.5j, 1 + 1j], BOX, equation=nl.Equation(0.1, higher=[0.2])),
    "vmap": lambda: jax.vmap(lambda nu: nl.darboux(1j * nu, nl.Box((0, 1), nu, nt=4, nx=2)))(
        np.array([1.0, 2.0])
    ),
}


@pytest.fixture
def path(tmp_path):
    nl.Solution(np.ones((3, 16), complex), BOX).save(tmp_path / "run.npz")
    return tmp_path / "run.npz"


def rewrite(path, **arrays):
    with np.load(path) as old:
        np.savez(path, **dict(old) | arrays)


@pytest.mark.parametrize("kind", MAKERS)
def test_round_trip_is_bit_exact(kind, tmp_path):
    solution = MAKERS[kind]()
    solution.save(tmp_path / "no suffix")
    loaded = nl.load(str(tmp_path / "no suffix"))
    assert jax.tree.structure(loaded) == jax.tree.structure(solution)
    for found, expected in zip(*map(jax.tree.leaves, (loaded, solution)), strict=True):
        np.testing.assert_array_equal(found, expected, strict=True)
    assert loaded.provenance["version"] == nl.__version__


@pytest.mark.parametrize("kind", MAKERS)
def test_round_trip_through_netcdf(kind, tmp_path):
    solution = MAKERS[kind]()
    dataset = solution.to_xarray()
    assert dataset.psi.dims[-2:] == ("x", "t")
    np.testing.assert_array_equal(dataset.psi, solution.psi)
    np.testing.assert_array_equal(dataset.t, solution.t)
    engines = [{"engine": "h5netcdf"}, {"engine": "netcdf4", "auto_complex": True}]
    for i, (writing, reading) in enumerate(itertools.product(engines, repeat=2)):
        dataset.to_netcdf(tmp_path / f"{i}.nc", **writing)
        again = xarray.load_dataset(tmp_path / f"{i}.nc", **reading)
        xarray.testing.assert_identical(again, dataset)


def test_a_file_holds_only_its_own_arrays(tmp_path):
    nl.Solution(np.ones((2, 8)), nl.Box((0, 1), 1, nt=8, nx=2)).save(tmp_path / "plain.npz")
    with np.load(tmp_path / "plain.npz") as arrays:
        assert set(arrays) == {"psi", "box", "equation", "description"}


def test_to_xarray_without_xarray(path, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match="pip install xarray"):
        nl.load(path).to_xarray()


def test_format_1_opens_for_good():
    """Never write this file again: it stands for every file saved in format 1."""
    solution = nl.load(DATA / "format_1.npz")
    assert repr(solution.box) == "Box((0, 1), 5, nt=8, nx=3, n_periods=2)"
    assert repr(solution.equation) == "Equation(alpha=0.25)"
    made = solution.provenance
    assert (made["seed"], made["version"], made["multiplicities"]) == ("Zero", "0.1.0", (1,))
    assert (made["eigenvalues"], made["t_shifts"]) == (0.5j, 0.5)
    x = solution.x[:, None]
    assert distance(solution.psi, nl.exact.soliton(x, solution.t - 0.5 + 0.25 * x, 0.5)) < 1e-14


def test_format_2_opens_for_good():
    """Never write this file again either."""
    solution = nl.load(DATA / "format_2.npz")
    assert distance(solution.t, np.linspace(3, 4, 8)) < 1e-15
    assert (solution.provenance["rtol"], solution.provenance["steps"]) == (1e-6, 2)
    assert distance(solution.psi, 0.1 * np.exp(0.01j * solution.x[:, None])) < 1e-14


def test_double_precision_is_not_lost_when_jax_is_in_single(path):
    with enable_x64(False), pytest.warns(nl.PrecisionWarning, match="jax_enable_x64"):
        assert nl.load(path).psi.dtype == np.complex128


def test_a_failed_save_leaves_the_old_file_whole(path, monkeypatch):
    def disk_fills(file, **_):
        file.write(b"half")
        raise OSError("no space left")

    before, solution = path.read_bytes(), nl.load(path)
    monkeypatch.setattr(np, "savez", disk_fills)
    with pytest.raises(OSError, match="no space"):
        solution.save(path)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


def test_truncated_and_damaged_files(path):
    whole, psi = path.read_bytes(), nl.load(path).psi
    for length in range(0, len(whole), 97):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="truncated or damaged"):
            nl.load(path)
    for position in range(0, len(whole), 7):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 0x55]) + whole[position + 1 :])
        try:
            assert distance(nl.load(path).psi, psi) == 0  # some bytes of a zip file mean nothing
        except ValueError as error:
            assert str(path) in str(error)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("something was unpickled",)


@pytest.mark.parametrize(
    "arrays",
    [{"psi": np.array([Trap()])}, {"description": "{}"}, {"box": [0.0, 1.0, -1.0]}, {"psi": [1j]}],
)
def test_foreign_contents(path, arrays):
    rewrite(path, **arrays)
    with pytest.raises(ValueError, match="not a jaxnlse solution"):
        nl.load(path)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"psi": np.full((3, 16), np.nan + 0j)}, r"psi holds a NaN or inf at \[0, 0\]"),
        ({"psi": np.ones((3, 15), complex)}, r"psi has shape \(3, 15\)"),
        ({"description": '{"format": "jaxnlse", "format_version": 1.5}'}, "format_version is 1.5"),
        ({"description": '{"format": "jaxnlse", "format_version": true}'}, "version is True"),
    ],
)
def test_an_edited_file_names_its_fault(path, arrays, message):
    rewrite(path, **arrays)
    with pytest.raises(ValueError, match=message):
        nl.load(path)


def test_a_field_that_was_saved_with_a_nan_opens(path):
    nl.Solution(np.full((3, 16), np.nan + 0j), BOX).save(path)
    assert np.isnan(nl.load(path).psi).all()


def test_a_newer_format(path):
    rewrite(path, description=json.dumps({"format": "jaxnlse", "format_version": 99}))
    with pytest.raises(ValueError, match=r"has format 99.*upgrade jaxnlse"):
        nl.load(path)


def test_a_file_that_would_unpack_past_the_memory(path, monkeypatch):
    with np.load(path) as old:
        np.savez_compressed(path, **dict(old) | {"psi": np.zeros((1000, 1000), complex)})
    monkeypatch.setattr(_memory, "machine_memory", lambda: 1e6)
    with pytest.raises(ValueError, match=r"would take .* larger machine"):
        nl.load(path)


def test_a_header_that_claims_terabytes(path):
    header = io.BytesIO()
    claim = {"descr": "<U9", "fortran_order": False, "shape": (10**12,)}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("description.npy", header.getvalue())
    with pytest.raises(ValueError, match="does not hold the shape"):
        nl.load(path)
