import re

import nbformat
import pytest
from helpers import ROOT, quick_only
from nbclient import NotebookClient

EXAMPLES = ROOT / "examples"
SMALL_GRID = {"nt=1024, nx=1001": "nt=64, nx=21"}
# For each script: what it must print, and how it is shortened.
SCRIPTS = {
    "bands_and_recurrences": (r"2\.0000\d+e-04, .* 2\.0000\d+e-04\n.*19\.5 .* 19\.5", {}),
    "breather_gas": (r"highest peak: \d\.\d{12}", {"30, 1024": "30, 32"}),
    "carry_a_cloud": (
        r"steady speed: .* 0\.8\d\d\nas designed: .* -?0\.00\d",
        {"tolerance=1e-3": "tolerance=0.1"},
    ),
    "cavity_soliton_branch": (r"folds at Δ = 11\.1028 and 3\.72\d\d\n.* below Δ = 5\.51", {}),
    "dark_solitons": (r"at the end: 0\.40,", {}),
    "design_a_band": (r"and [6-9]\d% as designed", {}),
    "design_highest_peak": (r"a peak of 4\.21[56]", {"(512, 2)": "(128, 2)"}),
    "example_1_cosine_wave": (r"peak of 2\.600 at x = 87\.67\n.* 1\.6e-09", {}),
    "example_2_soliton": (r"closed form: \S+e-0[67]", {}),
    "example_3_pruning": (r"β = 0: .*e-01\nβ = 10: .*e-0[45]", {"dx=1e-4": "dx=1e-3"}),
    "example_4_soliton_collision": (r"peak of 11\.9000000", {}),
    "example_5_maximal_breather": (r"peak of 7\.8098886", SMALL_GRID),
    "example_6_solitons_on_cn": (r"peak of 6\.1071068", SMALL_GRID),
    "example_7_breather_on_dn": (r"peak of 2\.7177138", SMALL_GRID),
    "example_8_simulated_breather": (r"peak of 7\.810 at x = 10", {}),
    "example_9_breather_to_soliton": (r"peaks at 2\.8000000", {}),
    "find_a_potential": (r"converged=True.*\n.*right to \de-0[3-9]", {}),
    "fit_a_fibre": (r"gamma = 0\.0020\d\d ± 0\.000011\n.*gaps.*\n.*within [0-2]\.\d errors", {}),
    "fit_a_trap": (r"misses by \d\d% at first, and by 0\.\d+% as fitted", {}),
    "hierarchy": (r"residual: \S+e-1\d", {"nl.Dnoidal(0.5)": "nl.PlaneWave()"}),
    "hirota_collision": (r"exact solution: \S+e-(09|1\d)", {}),
    "kerr_comb": (r"solitons left: [1-9]", {}),
    "learn_a_term": (r"right to \de-0[3-9]", {}),
    "manakov_collision": (r"leaves 37\.8% in the second", {}),
    "measured_data": (r"(?s)50\.\d fs and 3\.0 kW.* 780 nm.*\n[01]\.\d% of the energy", {}),
    "mode_locked_laser": (r"converged=True: 0\.91 nJ in 2\.7 ps\ncompressed to 267 fs", {}),
    "nonlinear_coupler": (
        r"continuous light: .* (3\.9|4\.0)\nsolitons: .* 6\.[5-7]",
        {"12, 48": "12, 24"},
    ),
    "nonlinear_spectrum_link": (r"e-0[12]\nnonlinear.* \de-0[6-9]", {"16, 12": "16, 2"}),
    "peregrine_in_a_fibre": (r"peak of 4[34]\.\d W at 3[01]\d m", {}),
    "qam_link": (
        r"undone: SNR 1[0-3]\.\d dB\nbackpropagated: SNR 2[2-5]\.\d dB",
        {"2048, 4": "512, 4"},
    ),
    "recover_eigenvalues": (r"converged=True.*\n(.*±.*\n){6}.*at most \S+e-04", {}),
    "rogue_wave": (r"peak of 13\.00000", {"nt=384, nx=301": "nt=32, nx=21"}),
    "rogue_wave_statistics": (r"settles at (1\.9|2\.0)", {"key(0), 300": "key(0), 24"}),
    "self_focusing": (
        r"0\.7 of .* ends at 0\.55 .*\n1\.5 of .* collapses.* between x = 0\.[89]",
        {"(512, 512)": "(256, 256)"},
    ),
    "set_a_pulse_shaper": (r"flat phases: 680 fs.*\nas set: 2[12]\d fs.*\n[1-9]\d? of the", {}),
    "shape_a_pulse": (r"converged=True.*\n.*right to \de-(0[5-9]|1\d)", {}),
    "soliton_comb": (r"3\.5 mW\nsolitons at .*: [1-9]", {}),
    "soliton_gas": (r"mean \|ψ\|² = (0\.9|1\.0).*\n.*image: [-+]0\.[0-4]", {"nx=40": "nx=4"}),
    "solitons_in_a_pulse": (r"(?s)(1\.2896\d\dj).*after the run.*\1", {}),
    "study_convergence": (
        r"(?s)T8A_KLs17: first peak 3\.16.*32 digits: .* until x = 0\.2",
        {"(0, 100)": "(0, 20)", "nx=5001": "nx=1001", "dx=1e-4": "dx=2e-3"}
        | {"(0, 110)": "(0, 0.2)", "nx=221": "nx=3"},
    ),
    "study_energy_error": (r"T6A_BMs11: max\|δE\| of \S+e-0[89]", {", 240, 480, 960, 1920": ","}),
    "supercontinuum": (
        r"N = 8\.65\nenergy kept: 0\.91058\nphotons kept: 1\.00000",
        {"2**14": "2**13", "rtol=1e-3": "rtol=3e-3"},  # the grid of the reference data
    ),
    "supercontinuum_coherence": (
        r"50 fs: mean coherence (0\.9|1\.0).*\n.*coherence 0\.[0-7]",
        {"key(0), 12": "key(0), 2"},
    ),
    "trapped_condensate": (r"3 cos x to \de-(0[7-9]|1\d)", {}),
    "tune_a_cavity": (
        r"at first: 36\d fs.*\nas tuned: (1\d|2[0-2])\d fs",
        {"tolerance=1e-2": "tolerance=0.3"},
    ),
    "vortex_lattice": (
        r"Ω = 0: 0 vortices.* 8\.5118\n.*0\.8: (19|2\d) vortices.* 6\.\d",
        {"0, 0.5, 0.8": "0, 0.8"},
    ),
    "vortex_pair": (r"^a vortex of charge -1 at a = -9, b = -3\n.*\+1 at a = -9, b = 3\nwrote", {}),
    "wave_tank": (r"cubic: .* t = 0\nDysthe: .* t = -\d\d", {}),
}


@pytest.mark.parametrize(
    "script",
    quick_only(sorted(EXAMPLES.glob("*.py")), EXAMPLES / "example_1_cosine_wave.py"),
    ids=lambda path: path.stem,
)
def test_a_script_prints_its_result_and_draws_it(script, tmp_path, monkeypatch, capsys):
    expected, shortcuts = SCRIPTS[script.stem]
    code = script.read_text()
    for slow, quick in shortcuts.items():
        assert slow in code
        code = code.replace(slow, quick)
    monkeypatch.chdir(tmp_path)
    exec(compile(code, script, "exec"), {})
    assert re.search(expected, capsys.readouterr().out)
    assert len(list(tmp_path.glob("*.png"))) == 1


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_notebook_is_stored_clean_and_runs(tmp_path):
    notebook = nbformat.read(EXAMPLES / "tutorial.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = str([cell.get("outputs") for cell in notebook.cells])
    assert all(part in outputs for part in ("image/png", "Not converged", "100/100"))
    assert "Warning" not in outputs
