// The spectrum of an equation's forcing, from that of the field; its derivative; and that
// derivative's transpose. It is compiled once for each width W.
#include "polynomial.h"
#include "surroundings.h"

// The modes times scale·(i·frequency)^order.
struct Differentiator {
  const Real* frequencies;
  int order;
  double scale;
  INLINE Complex operator()(Complex modes, std::int64_t row) const {
    modes = modes * all(scale);
    for (int i = 0; i < order; ++i) modes = times_i(modes) * frequencies[row];
    return modes;
  }
};

struct Reading {
  const Complex* spectrum;
  Differentiator differentiated;
  INLINE Complex operator()(const Complex&, std::int64_t row) const {
    return differentiated(spectrum[row], row);
  }
};

struct Writing {
  Complex* spectrum;
  INLINE Complex operator()(const Complex& modes, std::int64_t row) const {
    return spectrum[row] = modes;
  }
};

// `fields` and `tangents` each have room for the field and all of its derivatives in t.
class Forcing {
 public:
  const Transform transform;
  const int count;  // of the fields

  Forcing(const Sweep& sweep, Complex* work)
      : transform(transform_on(sweep.grid)),
        count(sweep.terms().fields()),
        sweep_(sweep),
        room_(room_for(transform.rows)),
        polynomial_{sweep.terms(), Coefficients(sweep.coefficients.data, sweep).gains,
                    transform.rows, room_},
        surroundings_{{sweep.coefficients.data, sweep}, transform.rows},
        frequencies_(reals(sweep.constants.data)),
        normaliser_(1.0 / sweep.grid.nt),
        work_(work) {}

  // It leaves in `fields` what the other two need.
  void evaluate(const Complex* spectrum, Complex* fields, Complex* forcing) const {
    spread(spectrum, fields);
    polynomial_.evaluate(fields, work_);
    surroundings_.add(fields, work_);
    to_spectrum(work_, forcing);
  }

  void push(const Complex* fields, const Complex* tangent, const double* slopes, Complex* tangents,
            Complex* forcing) const {
    spread(tangent, tangents);
    polynomial_.push(fields, tangents, slopes ? Coefficients(slopes, sweep_).gains : nullptr,
                     work_);
    surroundings_.add_potential(tangents, work_);
    if (slopes) Surroundings{{slopes, sweep_}, transform.rows}.add(fields, work_);
    to_spectrum(work_, forcing);
  }

  // From the forcing's adjoint to the spectrum's, in place.
  void pull(const Complex* fields, Complex* adjoint, Complex* tangents, double* gradient) const {
    to_field(adjoint, 0, 1, work_);
    for (int order = 0; order < count; ++order) {
      for (std::int64_t j = 0; j < transform.rows; ++j) tangents[order * room_ + j] = Complex{};
    }
    polynomial_.pull(fields, work_, tangents,
                     gradient ? Coefficients(gradient, sweep_).gains : nullptr);
    surroundings_.pull(work_, tangents);
    if (gradient) surroundings_.gather(fields, work_, {gradient, sweep_});
    for (int order = 0; order < count; ++order) {
      Complex* const modes = tangents + order * room_;
      const Differentiator conjugate{frequencies_, order, order % 2 ? -normaliser_ : normaliser_};
      to_spectrum(modes, modes);
      for (std::int64_t j = 0; j < spectrum_rows(transform.rows, W); ++j) {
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

  // With zeros past the field's rows, as the transform needs.
  Complex* cleared_work() const {
    for (std::int64_t j = transform.rows; j % W; ++j) work_[j] = Complex{};
    return work_;
  }

 private:
  void spread(const Complex* spectrum, Complex* fields) const {
    for (int order = 0; order < count; ++order) {
      to_field(spectrum, order, normaliser_, fields + order * room_);
    }
  }

  const Sweep& sweep_;
  const std::int64_t room_;
  const Polynomial polynomial_;
  const Surroundings surroundings_;
  const Real* const frequencies_;
  const double normaliser_;
  Complex* const work_;
};
