// The walker of the Adams method, as in adams.py. It is compiled once for each width W.
//
// Step m of a block finds the nonlinear term Nₘ at the spectrum c, and then, with j counting back
// in time,
//
//   guess = c + E·c + Σ Wⱼ·Nₘ₋ⱼ,    d = N(guess) − Σ bⱼ·Nₘ₋ⱼ,    next = guess + G·d.
//
// Going back, Nₘ takes its adjoint from those of the next eight guesses and spectra.

constexpr int kOrder = kAdamsOrder;
constexpr double kLeastTurn = 0.01;

constexpr struct AdamsNumbers {
  double moments[kOrder + 1][kOrder + 1] = {};  // of φ₁, φ₂, … in each Wⱼ, and last in G
  double extrapolation[kOrder] = {};            // bⱼ

  constexpr AdamsNumbers() {
    for (int j = 0; j <= kOrder; ++j) {
      double* basis = moments[j];
      const int node = j < kOrder ? -j : 1;
      basis[0] = 1;
      for (int i = 0; i < kOrder; ++i) {
        for (int m = kOrder; i != j && m >= 0; --m)
          basis[m] = (i * basis[m] + (m ? basis[m - 1] : 0)) / (node + i);
      }
      for (int m = 0; m <= kOrder; ++m) basis[m] *= factorial(m);
    }
    for (int j = 0; j < kOrder; ++j) {
      extrapolation[j] =
          (j % 2 ? -1 : 1) * factorial(kOrder) / (factorial(j + 1) * factorial(kOrder - j - 1));
    }
  }
} kAdams8;

class AdamsWalker {
 public:
  // It takes a block's first steps, and holds the spectrum, the tangent, the adjoint and the load.
  ExponentialWalker starter;

  static std::int64_t vectors_needed(const Pass& pass) {
    return start_of_history(pass) + (pass.kept ? 0 : kTablesKept * pass.grid.places() / W);
  }
  std::int64_t taped_in(std::int64_t steps) const { return 2 * steps + substeps() * kOrder; }

  AdamsWalker(Interpolant& interpolant, Complex* memory)
      : starter(interpolant, memory),
        pass_(interpolant.pass),
        places_(spectrum_vectors(pass_.grid.nt / W, W)),
        room_(room_for(pass_.grid.nt / W)),
        slots_(memory + ExponentialWalker::vectors_needed(pass_)),
        slopes_(slots_ + kSlots * room_),
        corrector_slopes_(slopes_ + kWeightVectors * room_),
        linear_(corrector_slopes_ + room_),
        history_(pass_.kept ? complexes(pass_.kept) : memory + start_of_history(pass_)),
        past_(history_ + places_),
        weights_(past_ + kOrder * places_),
        corrector_(weights_ + kWeightVectors * places_) {}

  // The task `advance`.
  void advance(std::int64_t steps, const Buffers& buffers) {
    const std::int64_t first = pass_.schedule.bounds.data[0];
    if (first == 0) {
      starter.enter_at(buffers.in(Buffer::first), nullptr);
      begin_block(1);
    } else {
      copy_vectors(history_, starter.state(), places_);
    }
    double& corrections = *buffers.out(Buffer::corrections) = 0;
    for (std::int64_t m = first; m < first + steps; ++m) corrections += step(m, 1);
    copy_vectors(starter.state(), history_, places_);
    starter.leave_to(buffers.out(Buffer::last), nullptr);
  }

  void begin_block(double size) {
    const Coefficients table(pass_.coefficients.data, pass_);
    for (std::int64_t j = 0; j < places_; ++j) {
      const auto phis = PhisBelow<kOrder + 3>::at(exponent_of(table, j, size));
      set_weights(phis, size, weights_ + j * kWeightVectors, corrector_[j]);
      if (starter.slopes || starter.gradient)
        set_weights(phis.slopes(-size), size, slopes_ + j * kWeightVectors, corrector_slopes_[j]);
    }
  }

  // It returns the correction as a share of the field, weighed as in adams.py.
  double step(std::int64_t m, double size) {
    Complex *const state = starter.state(), *const fields = starter.fields(0);
    const bool with_tangent = starter.has_tangent;
    starter.term().evaluate(state, fields, at(kTerm), with_tangent);
    if (with_tangent)
      starter.term().jvp(fields, starter.state_of_tangent(), starter.fields(1), at(kLinearTerm));
    if (m < kOrder - 1) {
      for (std::int64_t j = 0; j < places_; ++j) past_[j * kOrder + m] = at(kTerm)[j];
      for (std::int64_t j = 0; with_tangent && j < places_; ++j)
        linear_[j * kOrder + m] = at(kLinearTerm)[j];
      starter.set_size(size / substeps());
      for (int i = 0; i < substeps(); ++i) starter.step();
      return 0;
    }
    record(state);
    if (with_tangent)
      predict(m, at(kLinearTerm), linear_, starter.state_of_tangent(), at(kLinearExpected));
    if (starter.slopes) drive_guess(m);
    predict(m, at(kTerm), past_, state, at(kExpected));
    record(state);
    starter.place += size;
    starter.term().evaluate(state, fields, at(kTerm), with_tangent);
    if (with_tangent) jvp_correction();
    return correct(at(kTerm), at(kExpected), state, size);
  }

  // After the block's steps, with a tape. The adjoint of the spectrum is the starter's.
  void begin_way_back() {
    for (std::int64_t j = 0; j < 2 * kOrder * places_; ++j) linear_[j] = Complex{};
  }

  void step_back(std::int64_t m, double size) {
    Complex *const adjoint = starter.adjoint(), *const fields = starter.fields(0);
    const bool by_adams = m >= kOrder - 1;
    if (by_adams) {
      starter.tape -= 2 * places_;
      vjp_correction(starter.tape + places_);
      starter.place -= size;
    } else {
      for (int i = 0; i < substeps(); ++i) starter.step_back();
    }
    starter.term().evaluate(starter.tape, fields, at(kTerm), true);
    starter.gradient ? vjp_guess<true>(m, by_adams) : vjp_guess<false>(m, by_adams);
    starter.term().vjp(fields, at(kLinearTerm), starter.fields(1));
    for (std::int64_t j = 0; j < places_; ++j) adjoint[j] = adjoint[j] + at(kLinearTerm)[j];
  }

 private:
  // A mode's weights for the guess lie together, and so do its past nonlinear terms, in a ring.
  // That makes two streams from memory of what would be seventeen.
  static constexpr int kE = kOrder, kWeightVectors = kOrder + 1;
  enum Slot { kTerm, kExpected, kLinearTerm, kLinearExpected, kSlots };
  INLINE Complex* at(Slot slot) const { return slots_ + slot * room_; }
  INLINE int substeps() const { return pass_.substeps; }
  static INLINE int slot_of(std::int64_t step) { return step & (kOrder - 1); }

  static std::int64_t start_of_history(const Pass& pass) {
    return ExponentialWalker::vectors_needed(pass) +
           (kSlots + kWeightVectors + 1 + 2 * kOrder) * room_for(pass.grid.nt / W);
  }

  static void set_weights(const PhisBelow<kOrder + 3>& phis, double size, Complex* weights,
                          Complex& corrector) {
    for (int j = 0; j <= kOrder; ++j) {
      Complex sum{};
      for (int m = 0; m <= kOrder; ++m) sum = sum + phis[m + 1] * all(kAdams8.moments[j][m]);
      (j < kOrder ? weights[j] : corrector) = sum * all(size);
    }
    weights[kE] = phis[0];
  }

  void record(const Complex* spectrum) {
    if (starter.tape) copy_vectors(spectrum, starter.tape, places_), starter.tape += places_;
  }

  // Puts the `latest` nonlinear term in the ring, and turns `state` into the guess.
  void predict(std::int64_t m, const Complex* latest, Complex* ring, Complex* state,
               Complex* expected) const {
    const Complex* weights = weights_;
    for (std::int64_t j = 0, vectors = places_; j < vectors;
         ++j, ring += kOrder, weights += kWeightVectors) {
      const Complex newest = loaded(latest[j]), modes = loaded(state[j]);
      // Two sums, so that fewer additions wait for the one before.
      Complex changes[2] = {weights[0] * newest, weights[kE] * modes},
              sum = newest * all(kAdams8.extrapolation[0]);
      UNROLLED for (int i = 1; i < kOrder; ++i) {
        const Complex past = loaded(ring[slot_of(m - i)]);
        changes[i % 2] = plus_product(changes[i % 2], weights[i], past);
        sum = sum + past * all(kAdams8.extrapolation[i]);
      }
      ring[slot_of(m)] = newest;
      state[j] = modes + (changes[0] + changes[1]), expected[j] = sum;
    }
  }

  double correct(const Complex* found, const Complex* expected, Complex* state,
                 double size = 0) const {
    const Complex* const weights = corrector_;
    Real sum{}, norm{}, terms{};
    for (std::int64_t j = 0, vectors = places_; j < vectors; ++j) {
      const Complex correction = weights[j] * (found[j] - expected[j]);
      state[j] = state[j] + correction;
      sum += power(correction), norm += power(state[j]), terms += power(found[j]);
    }
    const double turn = size * __builtin_sqrt(ratio_of_sums(terms, norm));
    return __builtin_sqrt(ratio_of_sums(sum, norm)) * std::min(std::max(turn, kLeastTurn), 1.0);
  }

  // The slope of a mode's energy, less i times that of its decay.
  INLINE Complex slope_at(std::int64_t vector) const {
    return times_i(exponent_of({starter.slopes, pass_}, vector, 1));
  }

  void drive_guess(std::int64_t m) {
    for (std::int64_t j = 0; j < places_; ++j) {
      const Complex* slopes = slopes_ + j * kWeightVectors;
      Complex sum = slopes[kE] * starter.state()[j] + slopes[0] * at(kTerm)[j];
      for (int i = 1; i < kOrder; ++i) sum = sum + slopes[i] * past_[j * kOrder + slot_of(m - i)];
      starter.state_of_tangent()[j] = starter.state_of_tangent()[j] + sum * slope_at(j);
    }
  }

  void jvp_correction() {
    Complex* const tangent = starter.state_of_tangent();
    starter.term().jvp(starter.fields(0), tangent, starter.fields(1), at(kLinearTerm));
    correct(at(kLinearTerm), at(kLinearExpected), tangent);
    for (std::int64_t j = 0; starter.slopes && j < places_; ++j) {
      const Complex surprise = at(kTerm)[j] - at(kExpected)[j];
      tangent[j] = tangent[j] + corrector_slopes_[j] * surprise * slope_at(j);
    }
  }

  // It leaves what the nonlinear term adds to the guess's adjoint in kLinearTerm, and the nonlinear
  // term itself in kExpected.
  void vjp_correction(const Complex* guess) {
    const Complex* const adjoint = starter.adjoint();
    Complex* const out = at(kLinearTerm);
    starter.term().evaluate(guess, starter.fields(0), at(kExpected), true);
    for (std::int64_t j = 0; j < places_; ++j) out[j] = conj(corrector_[j]) * adjoint[j];
    starter.term().vjp(starter.fields(0), out, starter.fields(1));
  }

  // It leaves the adjoint of Nₘ in kLinearTerm, and that of c without it in the starter.
  template <bool Gathering>
  void vjp_guess(std::int64_t m, bool by_adams) {
    Complex *const adjoint = starter.adjoint(), *const out = at(kLinearTerm);
    const Complex *const state = starter.tape, *const term = at(kTerm),
                         *const at_guess = at(kExpected);
    const Coefficients sums(starter.gradient, pass_);
    for (std::int64_t j = 0, vectors = places_; j < vectors; ++j) {
      Complex *const guesses = linear_ + 2 * kOrder * j, *const spectra = guesses + kOrder;
      const Complex* const weights = weights_ + j * kWeightVectors;
      const Complex* const slopes = slopes_ + j * kWeightVectors;
      const Complex later = by_adams ? loaded(adjoint[j]) : Complex{},
                    guess = by_adams ? later + out[j] : later;
      guesses[slot_of(m)] = guess, spectra[slot_of(m)] = later;
      Complex sum{}, in_energy{}, expected{};
      UNROLLED for (int i = 0; i < kOrder; ++i) {
        const Complex guess = loaded(guesses[slot_of(m + i)]);
        sum = plus_product(sum, conj(weights[i]), guess);
        if (Gathering) in_energy = plus_product(in_energy, slopes[i], conj(guess));
        expected = expected + spectra[slot_of(m + i)] * all(kAdams8.extrapolation[i]);
      }
      out[j] = sum - conj(corrector_[j]) * expected;
      if (by_adams) adjoint[j] = guess + conj(weights[kE]) * guess;
      if (!Gathering) continue;
      in_energy = (in_energy - corrector_slopes_[j] * conj(expected)) * term[j];
      if (by_adams)
        in_energy = in_energy + slopes[kE] * conj(guess) * state[j] +
                    corrector_slopes_[j] * conj(later) * at_guess[j];
      reals(sums.energies)[j] += in_energy.re;
      if (sums.decays) reals(sums.decays)[j] += in_energy.im;
    }
  }

  const Pass& pass_;
  const std::int64_t places_, room_;
  Complex* const slots_;
  Complex *const slopes_, *const corrector_slopes_;
  Complex* const linear_;  // the ring of the terms' tangents, or going back those of two adjoints
  Complex *const history_, *const past_, *const weights_, *const corrector_;  // kTablesKept spectra
};
