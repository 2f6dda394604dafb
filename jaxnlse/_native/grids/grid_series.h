// The table of grid_table.h at one place along x. It is compiled once for each width W.

// One part of the coefficients, their slopes or their gradient. Unlike an `Interpolant`, it keeps
// no copy, which for a large field would be one more pass over the memory.
class Series {
 public:
  Series(const Pass& pass, const double* table, Part part, const Basis& basis)
      : means_(table && GridTable{pass}.size_of(part)
                   ? reals(const_cast<double*>(table) + GridTable{pass}.start_of(part))
                   : nullptr),
        polynomials_(means_ && pass.changing & part ? means_ + GridTable{pass}.size_of(part) / W
                                                    : nullptr),
        basis_(basis) {}

  explicit operator bool() const { return means_; }

  INLINE Real operator[](std::int64_t vector) const {
    return polynomials_ ? means_[vector] + basis_.sum(polynomials_, vector) : means_[vector];
  }

  // The transpose of reading it, for a gradient.
  INLINE void add(std::int64_t vector, Real value) const {
    means_[vector] += value;
    if (polynomials_) basis_.spread(value, polynomials_, vector);
  }

 private:
  Real *const means_, *const polynomials_;
  const Basis basis_;
};

// All that a flow reads of the coefficients or of their slopes, unless that table is null.
class Reading {
 public:
  const Series energies, potential;

  Reading(const Pass& pass, const double* table, const Basis& basis)
      : energies(pass, table, kEnergies, basis),
        potential(pass, table, kPotential, basis),
        is_there_(table),
        for_each_(GridTable{pass}.for_each_component()) {
    const Series numbers(pass, table, kGains, basis);
    for (std::int64_t j = 0; table && j < GridTable{pass}.size_of(kGains) / W; ++j)
      reals(numbers_)[j] = numbers[j];
  }

  explicit operator bool() const { return is_there_; }
  // Its numbers, by `GridTable::Number`.
  INLINE const double* of(int component) const { return numbers_ + component * for_each_; }

 private:
  const bool is_there_;
  const int for_each_;
  double numbers_[GridTable::kMostNumbers];
};

// One flow of a splitting, whose `length` is in rows, and negative going back.
struct Flow {
  const Pass& pass;
  double length;
  bool has_tangent;
  Basis basis;
  double* gradient;  // null unless it is wanted
  Reading values, slopes;

  Flow(const Pass& pass, const Load& load, double length, const Basis& basis)
      : pass(pass),
        length(length),
        has_tangent(load.has_tangent),
        basis(basis),
        gradient(has_tangent ? load.gradient : nullptr),
        values(pass, pass.coefficients.data, basis),
        slopes(pass, has_tangent ? load.slopes : nullptr, basis) {}

  bool is_back() const { return pass.task == Task::vjp; }
  double forward_length() const { return is_back() ? -length : length; }
  Series gradient_of(Part part) const { return {pass, gradient, part, basis}; }
};

// For each item of a shared job, sums that are laid out as the table's few numbers. They are added
// in order, so that the result does not depend on which core took which.
class Sums {
 public:
  static std::int64_t vectors_needed(const Pass& pass) {
    return Slabs::most_pieces(pass.axes) * GridTable{pass}.size_of(kGains) / (2 * W);
  }

  Sums(const Pass& pass, Complex* memory)
      : table_{pass}, size_(table_.size_of(kGains)), data_(reinterpret_cast<double*>(memory)) {}

  // One component's part of an item's, unless those are null.
  double* of(double* sums, int component) const {
    return sums ? sums + component * table_.for_each_component() : nullptr;
  }

  // Runs `task(item, hand, sums)` for each item, with sums that begin as 0.
  template <class Job>
  void fill(Crew& crew, std::int64_t items, const Job& task) const {
    crew.share(items, [&](std::int64_t item, int hand) {
      std::fill_n(data_ + item * size_, size_, 0.0);
      task(item, hand, data_ + item * size_);
    });
  }

  void total(std::int64_t items, double* totals) const {
    std::fill_n(totals, size_, 0.0);
    for (std::int64_t item = 0; item < items; ++item) {
      for (std::int64_t j = 0; j < size_ / W; ++j)
        reals(totals)[j] += reals(data_ + item * size_)[j];
    }
  }

  // `fill` for a flow. The sums are added to its gradient, or are null if it has none.
  template <class Job>
  void over(Crew& crew, const Flow& flow, std::int64_t items, const Job& task) const {
    if (!flow.gradient)
      return crew.share(items, [&](std::int64_t item, int hand) { task(item, hand, nullptr); });
    double totals[GridTable::kMostNumbers];
    fill(crew, items, task), total(items, totals);
    const Series numbers = flow.gradient_of(kGains);
    for (std::int64_t j = 0; j < size_ / W; ++j) numbers.add(j, reals(totals)[j]);
  }

 private:
  const GridTable table_;
  const std::int64_t size_;
  double* const data_;
};
