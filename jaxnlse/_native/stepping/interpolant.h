// Coefficients that change along x, as polynomials. It is compiled once for each width W.

// Legendre's polynomials of degree 1 to kDegree on a stretch from 0 to 1, or their integrals.
struct Basis {
  double of[kDegree];

  static INLINE Basis at(double share) {
    const Legendre all_of(share);
    Basis basis;
    UNROLLED for (int m = 1; m <= kDegree; ++m) basis.of[m - 1] = all_of.of[m];
    return basis;
  }

  // From `first` to `last`, times `scale`.
  static INLINE Basis integrals(double first, double last, double scale) {
    const Legendre from(first), to(last);
    Basis basis;
    UNROLLED for (int m = 1; m <= kDegree; ++m) {
      const double change = (to.of[m + 1] - to.of[m - 1]) - (from.of[m + 1] - from.of[m - 1]);
      basis.of[m - 1] = change * (1.0 / (4 * m + 2)) * scale;
    }
    return basis;
  }

  static INLINE Basis means(double first, double last) {
    return first == last ? at(first) : integrals(first, last, 1 / (last - first));
  }

  INLINE Real sum(const Real* polynomials, std::int64_t vector) const {
    Real sums[2] = {};
    const Real* const coefficients = polynomials + kDegree * vector;
    UNROLLED for (int m = 0; m < kDegree; ++m) sums[m % 2] += coefficients[m] * of[m];
    return sums[0] + sums[1];
  }

  // The transpose of `sum`.
  INLINE void spread(Real value, Real* polynomials, std::int64_t vector) const {
    UNROLLED for (int m = 0; m < kDegree; ++m) polynomials[kDegree * vector + m] += value * of[m];
  }

 private:
  struct Legendre {
    double of[kDegree + 2];
    INLINE explicit Legendre(double share) {
      of[0] = 1, of[1] = 2 * share - 1;
      UNROLLED for (int m = 1; m <= kDegree; ++m) {
        of[m + 1] = (2 * m + 1.0) / (m + 1) * of[1] * of[m] - m / (m + 1.0) * of[m - 1];
      }
    }
  };
};

// A walker reads `pass` and `slopes`, and adds to `gradient`, as if nothing changed. Where
// something does, those are copies that hold the values at one place. With several axes it reads
// the polynomials itself.
class Interpolant {
 public:
  Pass pass;
  const double* slopes;
  double* gradient;

  Interpolant(const Pass& given, const Buffers& buffers)
      : pass(given),
        slopes(buffers.in(Buffer::first_tangent) ? buffers.in(Buffer::slopes) : nullptr),
        gradient(buffers.out(Buffer::gradient)),
        values_(given.coefficients.data),
        slopes_(slopes),
        gradient_(gradient),
        size_(given.changing && given.walker != WalkerKind::grid ? given.polynomials_of(kEnergies)
                                                                 : 0),
        copies_(2 * size_) {
    if (gradient) std::fill_n(gradient, given.coefficients.size, 0.0);
    if (!size_ || !copies_.data) return;
    std::copy_n(values_, size_, copies_.data);
    pass.coefficients.data = copies_.data;
    if (slopes) std::copy_n(slopes, size_, derivatives()), slopes = derivatives();
    if (gradient) std::fill_n(gradient = derivatives(), size_, 0.0);
  }

  // What has not been gathered belongs to the means.
  ~Interpolant() {
    for (std::int64_t j = 0; gradient != gradient_ && j < size_; ++j) gradient_[j] += gradient[j];
  }

  bool is_there() const { return copies_.data; }
  INLINE bool changes(int parts) const { return pass.changing & parts; }
  INLINE double share_at(double place) const {
    return pass.window.data[0] + pass.window.data[1] * place;
  }

  void blend(int parts, const Basis& basis) {
    for (const Part part : kMayChange) {
      if (!changes(parts & part)) continue;
      blend(part, basis, values_, copies_.data);
      if (slopes) blend(part, basis, slopes_, derivatives());
    }
  }

  // Moves what `gradient` holds for these parts to their polynomials.
  void gather(int parts, const Basis basis) {
    for (const Part part : kMayChange) {
      if (!gradient || !changes(parts & part)) continue;
      const std::int64_t start = pass.start_of(part);
      Real *const pending = reals(gradient + start), *const means = reals(gradient_ + start);
      Real* const sums = gradient_of(part);
      for (std::int64_t j = 0, vectors = pass.size_of(part) / W; j < vectors; ++j) {
        basis.spread(pending[j], sums, j);
        means[j] += pending[j], pending[j] = Real{};
      }
    }
  }

  // The polynomials of a part, or null.
  const Real* values_of(Part part) const { return polynomials(values_, part); }
  const Real* slopes_of(Part part) const { return polynomials(slopes_, part); }
  Real* gradient_of(Part part) const { return const_cast<Real*>(polynomials(gradient_, part)); }

 private:
  double* derivatives() const { return copies_.data + size_; }

  INLINE const Real* polynomials(const double* table, Part part) const {
    if (!table || !changes(part)) return nullptr;
    return reals(table + pass.polynomials_of(part));
  }

  INLINE void blend(Part part, const Basis basis, const double* table, double* copy) const {
    const std::int64_t start = pass.start_of(part);
    const Real *const means = reals(table + start), *const degrees = polynomials(table, part);
    Real* const out = reals(copy + start);
    for (std::int64_t j = 0, vectors = pass.size_of(part) / W; j < vectors; ++j)
      out[j] = means[j] + basis.sum(degrees, j);
  }

  const double *const values_, *const slopes_;
  double* const gradient_;
  const std::int64_t size_;  // of a table without its polynomials
  const Memory<double> copies_;
};

constexpr int kLinearParts = kEnergies | kLoss, kTermParts = kPotential | kPump | kGains;
