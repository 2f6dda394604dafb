// The flow of a coupling, ψ → exp(length·M)·ψ at each point. It commutes with the dispersion, which
// is then the same for all components. It is compiled once for each width W.

// The rows of a field, and then those of its tangent, `room` vectors apart.
struct Components {
  Complex* data;
  std::int64_t room;
  int n;

  INLINE Complex* field(int j) const { return data + j * room; }
  INLINE Complex* tangent(int j) const { return data + (n + j) * room; }
};

class Mixing {
 public:
  static std::int64_t vectors_needed(const Pass& pass) {
    return pass.parts & kCoupling ? pass.constants.size * sizeof(Flow) / sizeof(Complex) + 1 : 0;
  }

  // Whether going back over a row could amplify rounding much.
  static bool damps(const Pass& pass) {
    if (!(pass.parts & kCoupling)) return false;
    const Matrix coupling = coupling_of(pass);
    return !(coupling.adjoint().plus(coupling, 1).size() < 4);
  }

  Mixing(const Pass& pass, const Load& load, Components rows, Complex* memory)
      : pass_(pass),
        load_(load),
        n_(pass.components),
        rows_(rows),
        flows_(reinterpret_cast<Flow*>(memory)) {}

  ~Mixing() { gather(); }

  void set_size(double size) {
    gather();
    size_ = size;
    for (std::int64_t i = 0; pass_.parts & kCoupling && i < pass_.constants.size; ++i) {
      if (!pass_.uses(i, Operation::disperse)) continue;
      const Matrix z = exponent(pass_.coefficients.data, i);
      const Matrix direction = load_.slopes ? exponent(load_.slopes, i) : Matrix(n_);
      const MatrixExponential exponential(z, load_.slopes ? &direction : nullptr);
      new (flows_ + i) Flow{exponential.change, exponential.change, exponential.slope};
      if (size < 0) flows_[i].of_tangent = MatrixExponential(adjoint_of(z), nullptr).change;
    }
  }

  void apply(std::int32_t constant, std::int64_t vector, std::int64_t last) {
    for (; vector + kSome <= last; vector += kSome) to_group<kSome>(flows_[constant], vector);
    for (; vector < last; ++vector) to_group<1>(flows_[constant], vector);
  }

  // After `apply` has been over the whole field, going back.
  void end_flow(std::int32_t constant) {
    for (int i = 0; is_gathering() && i < n_ * n_; ++i) {
      Matrix::Entry& sum = flows_[constant].derivative.entries[i];
      sum.re += sum_of_lanes(sums_[i].im), sum.im -= sum_of_lanes(sums_[i].re);
      sums_[i] = Complex{};
    }
  }

 private:
  static constexpr int kSome = 4;
  // The first two are held less 1. The last is the flow's slope, or going back its gradient.
  struct Flow {
    Matrix of_field, of_tangent, derivative;
  };

  static Matrix coupling_of(const Pass& pass) {
    return Matrix(pass.components, pass.coefficients.data + pass.coupling_start(), 1);
  }

  bool is_gathering() const { return load_.gradient && size_ < 0; }

  Matrix exponent(const double* table, std::int64_t constant) const {
    return {n_, table + pass_.coupling_start(), size_ * pass_.constants.data[constant]};
  }

  // The exponent of the forward flow's adjoint, from that of its inverse.
  static Matrix adjoint_of(const Matrix& z) { return Matrix(z.n).plus(z.adjoint(), -1); }

  template <int Vectors>
  INLINE void to_group(const Flow& flow, std::int64_t vector) {
    Complex field[kMostComponents][Vectors], tangent[kMostComponents][Vectors];
    read(rows_.field(0) + vector, field);
    add_flow(flow.of_field, field, rows_.field(0) + vector);
    if (!load_.has_tangent) return;
    read(rows_.tangent(0) + vector, tangent);
    add_flow(flow.of_tangent, tangent, rows_.tangent(0) + vector);
    if (load_.slopes) add_product(flow.derivative, field, rows_.tangent(0) + vector);
    for (int j = 0; is_gathering() && j < n_; ++j) {
      for (int k = 0; k < n_; ++k) {
        const Complex* const before = rows_.field(k) + vector;
        Complex sum = sums_[j * n_ + k];
        UNROLLED for (int i = 0; i < Vectors; ++i) sum = sum + tangent[j][i] * conj(before[i]);
        sums_[j * n_ + k] = sum;
      }
    }
  }

  template <int Vectors>
  INLINE void read(const Complex* from, Complex (*to)[Vectors]) const {
    for (int k = 0; k < n_; ++k, from += rows_.room) {
      UNROLLED for (int i = 0; i < Vectors; ++i) to[k][i] = loaded(from[i]);
    }
  }

  // Where one number couples every two components, each needs only itself and their sum.
  template <int Vectors>
  INLINE void add_flow(const Matrix& flow, const Complex (*values)[Vectors], Complex* out) const {
    if (!is_uniform_) return add_product(flow, values, out);
    const Matrix::Entry diagonal = flow.at(0, 0), other = flow.at(0, 1);
    const Complex of_all{all(other.re), all(other.im)};
    const Complex of_itself = Complex{all(diagonal.re), all(diagonal.im)} - of_all;
    for (int i = 0, n = n_; i < Vectors; ++i) {
      Complex sum{};
      for (int k = 0; k < n; ++k) sum = sum + values[k][i];
      sum = sum * of_all;
      for (int j = 0; j < n; ++j)
        out[j * rows_.room + i] = values[j][i] + plus_product(sum, of_itself, values[j][i]);
    }
  }

  template <int Vectors>
  INLINE void add_product(const Matrix& matrix, const Complex (*values)[Vectors],
                          Complex* out) const {
    const int n = n_;
    const Matrix::Entry* entry = matrix.entries;
    for (int j = 0; j < n; ++j, out += rows_.room) {
      Complex sums[Vectors] = {};
      for (int k = 0; k < n; ++k, ++entry) {
        const Complex factor{all(entry->re), all(entry->im)};
        UNROLLED for (int i = 0; i < Vectors; ++i) sums[i] =
            plus_product(sums[i], factor, values[k][i]);
      }
      UNROLLED for (int i = 0; i < Vectors; ++i) out[i] = out[i] + sums[i];
    }
  }

  // From the gradient in each flow to that in M.
  void gather() {
    for (std::int64_t i = 0; pass_.parts & kCoupling && is_gathering() && i < pass_.constants.size;
         ++i) {
      if (!pass_.uses(i, Operation::disperse)) continue;
      const MatrixExponential exponential(adjoint_of(exponent(pass_.coefficients.data, i)),
                                          &flows_[i].derivative);
      double* const sums = load_.gradient + pass_.coupling_start();
      const double length = -size_ * pass_.constants.data[i];
      for (int j = 0; j < n_ * n_; ++j) {
        sums[2 * j] += length * exponential.slope.entries[j].re;
        sums[2 * j + 1] += length * exponential.slope.entries[j].im;
      }
    }
  }

  const Pass& pass_;
  const Load& load_;
  const int n_;
  const Components rows_;
  Flow* const flows_;  // for each constant
  const bool is_uniform_ = n_ > 2 && pass_.parts & kCoupling && coupling_of(pass_).is_uniform();
  double size_ = 0;
  Complex sums_[kMostComponents * kMostComponents] = {};  // of δ_j·ψ_k*, in the flow in hand
};
