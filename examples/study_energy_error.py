"""The paper's first study: energy error against work, over a breather's rise and fall."""

import matplotlib.pyplot as plt

import jaxnlse as nl

box = nl.Box((0, 16), nl.breather_parameters(eigenvalue=0.8j).period, nt=64, nx=41)
psi0 = nl.cosine_wave(box, [1e-4])
papers = ["T2A", "T4A_TJ", "T4A_CMP", "T6A_CMP", "T6A_KLs9", "T8A_KLs17"]
nystrom = ["T4A_BMs6", "T6A_BMs11", "T8B_BCEs19"]

figure, ax = plt.subplots(layout="constrained")
for name in papers + nystrom:
    pairs, errors = [], []
    for budget in (120, 240, 480, 960, 1920):  # FFT pairs from one row to the next
        substeps = budget // nl.SCHEMES[name].fft_pairs
        solution = nl.solve(
            psi0, box, substeps=substeps, scheme=name, check=False
        )  # coarse on purpose
        pairs.append(substeps * nl.SCHEMES[name].fft_pairs * (box.nx - 1))
        errors.append(float(abs(solution.errors.energy).max()))
    print(f"{name:>10}: max|δE| of {errors[0]:.1e} with {pairs[0]} FFT pairs")
    ax.loglog(pairs, errors, "o-" if name in nystrom else "s--", markersize=4, label=name)
ax.set(xlabel="FFT pairs", ylabel=r"$\max|\delta E|$")
ax.tick_params(which="minor", labelbottom=False)
figure.legend(loc="outside right upper")
figure.savefig("study_energy_error.png")
