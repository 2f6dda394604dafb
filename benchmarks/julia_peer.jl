# For each line "nt steps" that julia.py writes, this answers with the microseconds that
# NonlinearSchrodinger.jl takes for a stage of T4A_TJ, in a whole call of solve!.
using Logging, NonlinearSchrodinger

disable_logging(Logging.Info)
println("ready")
flush(stdout)

for line in eachline(stdin)
    nt, steps = parse.(Int, split(line))
    width = 0.08 * nt
    box = Box(0.0 => steps * 1e-3, width, dx=1e-3, Nₜ=nt)
    psi0 = complex.(1 .+ 0.1 .* cos.(2π .* box.t ./ width))
    simulation = Sim(0.8im, box, psi0, T4A_TJ!)  # the eigenvalue plays no part in the run
    seconds = @elapsed solve!(simulation)
    println(1e6 * seconds / (3 * (box.Nₓ - 1)))
    flush(stdout)
end
