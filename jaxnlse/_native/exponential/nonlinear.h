// The spectrum of an equation's nonlinear term, from that of the field; its derivative; and that
// derivative's transpose. It is compiled once for each width W.
#include "delay.h"
#include "polynomial.h"
#include "surroundings.h"

// The modes times scale·(i·frequency)^order.
struct Differentiator {
  const Real* frequencies;
  int order;
  double scale;
  INLINE Complex operator()(Complex modes, std::int64_t vector) const {
    modes = modes * all(scale);
    for (int i = 0; i < order; ++i) modes = times_i(modes) * frequencies[vector];
    return modes;
  }
};

struct Reading {
  const Complex* spectrum;
  Differentiator differentiated;
  INLINE Complex operator()(const Complex&, std::int64_t vector) const {
    return differentiated(spectrum[vector], vector);
  }
};

// `fields` and `tangents` each have room for `count`: the field and its derivatives in t, or those
// of a `Delay`; and last, where there is a shock, the nonlinear term without it.
class NonlinearTerm {
 public:
  const LineTransform transform;
  const int count;

  static int count_for(const Pass& pass) {
    return (pass.parts & kDelay ? Delay::kFields : pass.terms.fields()) + bool(pass.parts & kShock);
  }

  NonlinearTerm(const Pass& pass, Complex* work)
      : transform(pass),
        count(count_for(pass)),
        pass_(pass),
        table_(pass.coefficients.data, pass),
        orders_(pass.terms.fields()),
        room_(room_for(transform.vectors)),
        polynomial_{pass.terms, table_.gains, transform.vectors, room_},
        delay_{pass, table_, transform, room_, work},
        surroundings_{table_, transform.vectors},
        frequencies_(reals(pass.frequencies.data)),
        normaliser_(1.0 / pass.grid.nt),
        work_(work) {}

  // If `keeping`, it leaves in `fields` what the other two need.
  void evaluate(const Complex* spectrum, Complex* fields, Complex* term, bool keeping) const {
    if (table_.delay && !keeping && !table_.potential && !table_.pump && !delay_.twist()) {
      transform.filter_strips<Way::back>(term, Reading{spectrum, {frequencies_, 0, normaliser_}});
      delay_.between_transforms(term);
      return write(term, term, nullptr);
    }
    spread(spectrum, fields);
    cleared_work();
    table_.delay ? delay_.evaluate(fields) : polynomial_.evaluate(fields, work_);
    surroundings_.add(fields, work_);
    finish(term, keeping ? fields + (count - 1) * room_ : nullptr);
  }

  void jvp(const Complex* fields, const Complex* tangent, const double* slopes, Complex* tangents,
           Complex* term) const {
    const Coefficients of_slopes(slopes, pass_);
    spread(tangent, tangents);
    cleared_work();
    table_.delay ? delay_.jvp(fields, tangents, of_slopes)
                 : polynomial_.jvp(fields, tangents, of_slopes.gains, work_);
    surroundings_.add_potential(tangents, work_);
    Surroundings{of_slopes, transform.vectors}.add(fields, work_);
    finish(term, nullptr);
    for (std::int64_t j = 0; of_slopes.shock && j < spectrum_vectors(transform.vectors, W); ++j)
      term[j] = term[j] + fields[(count - 1) * room_ + j] * reals(of_slopes.shock)[j];
  }

  // From the nonlinear term's adjoint to the spectrum's, in place.
  void vjp(const Complex* fields, Complex* adjoint, Complex* tangents, double* gradient) const {
    const Coefficients sums(gradient, pass_);
    if (table_.shock) vjp_shock(fields + (count - 1) * room_, adjoint, reals(sums.shock));
    to_field(adjoint, 0, 1, work_);
    for (int order = 0; order < orders_; ++order) {
      for (std::int64_t j = 0; j < transform.vectors; ++j) tangents[order * room_ + j] = Complex{};
    }
    surroundings_.vjp(work_, tangents);
    surroundings_.gather(fields, work_, sums);
    table_.delay ? delay_.vjp(fields, tangents, sums)
                 : polynomial_.vjp(fields, work_, tangents, sums.gains);
    for (int order = 0; order < orders_; ++order) {
      Complex* const modes = tangents + order * room_;
      const Differentiator conjugate{frequencies_, order, order % 2 ? -normaliser_ : normaliser_};
      to_spectrum(modes, modes);
      for (std::int64_t j = 0; j < spectrum_vectors(transform.vectors, W); ++j) {
        adjoint[j] = order ? adjoint[j] + conjugate(modes[j], j) : conjugate(modes[j], j);
      }
    }
  }

  void to_spectrum(const Complex* field, Complex* spectrum) const {
    transform.open(field, cleared_work(), 0, transform.strip);
    transform.filter_strips<Way::there>(work_, Writing{spectrum});
  }

  void to_field(const Complex* spectrum, int order, double scale, Complex* field) const {
    transform.filter_strips<Way::back>(field, Reading{spectrum, {frequencies_, order, scale}});
    transform.close<false>(field, field, 0, transform.strip);
  }

  // With zeros past the field's vectors, as the transform needs.
  Complex* cleared_work() const {
    for (std::int64_t j = transform.vectors; j % W; ++j) work_[j] = Complex{};
    return work_;
  }

 private:
  void spread(const Complex* spectrum, Complex* fields) const {
    for (int order = 0; order < orders_; ++order) {
      to_field(spectrum, order, normaliser_, fields + order * room_);
    }
  }

  // From the nonlinear term at each point, in the work field.
  void finish(Complex* term, Complex* raw) const {
    transform.open(work_, cleared_work(), 0, transform.strip);
    write(work_, term, raw);
  }

  // With a shock, the modes without it also go to `raw`, unless that is null.
  void write(Complex* opened, Complex* term, Complex* raw) const {
    const Real* const shock = reals(table_.shock);
    if (!shock) return transform.filter_strips<Way::there>(opened, Writing{term});
    transform.filter_strips<Way::there>(opened, [=](const Complex& modes, std::int64_t j) INLINED {
      if (raw) raw[j] = modes;
      return term[j] = modes * shock[j];
    });
  }

  void vjp_shock(const Complex* raw, Complex* adjoint, Real* sums) const {
    const Real* const shock = reals(table_.shock);
    for (std::int64_t j = 0, vectors = spectrum_vectors(transform.vectors, W); j < vectors; ++j) {
      if (sums) sums[j] += dot(adjoint[j], raw[j]);
      adjoint[j] = adjoint[j] * shock[j];
    }
  }

  const Pass& pass_;
  const Coefficients<const double> table_;
  const int orders_;  // of the derivatives in t, with the field's own
  const std::int64_t room_;
  const Polynomial polynomial_;
  const Delay delay_;
  const Surroundings surroundings_;
  const Real* const frequencies_;
  const double normaliser_;
  Complex* const work_;
};
