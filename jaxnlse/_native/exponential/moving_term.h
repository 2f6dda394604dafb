// The nonlinear term at a place along x, as it acts on the modes u of integrating_factor.h. It is
// compiled once for each width W.
#include "integrating_factor.h"
#include "nonlinear.h"
#include "saturable_gain.h"

// `fields` and `tangents` each have room for `count`: those of a `NonlinearTerm`, and then with a
// factor or a saturable gain, the field's modes and the result.
class MovingTerm {
 public:
  const NonlinearTerm still;
  IntegratingFactor factor;
  const int count;

  static int count_for(const Pass& pass) {
    return NonlinearTerm::count_for(pass) +
           (pass.changing & kLinearParts || pass.parts & kSaturable ? 2 : 0);
  }

  // `memory` is the factor's.
  MovingTerm(Interpolant& interpolant, Complex* work, Complex* memory)
      : still(interpolant.pass, work),
        factor(interpolant, memory),
        count(count_for(interpolant.pass)),
        interpolant_(interpolant),
        gain_{interpolant.pass},
        room_(room_for(still.transform.vectors)) {}

  ~MovingTerm() { gather(); }

  // The place is in rows.
  void move_to(double place) {
    if (!interpolant_.pass.changing || place == place_) return;
    gather();
    const double share = interpolant_.share_at(place_ = place);
    interpolant_.blend(kTermParts, basis_ = Basis::at(share));
    factor.move_to(share);
  }

  void evaluate(const Complex* spectrum, Complex* fields, Complex* term, bool keeping) const {
    const Complex* const modes =
        factor.is_needed ? factor.times<1>(spectrum, modes_in(fields)) : spectrum;
    if (keeping && gain_ && !factor.is_needed) copy_vectors(modes, modes_in(fields), gain_.vectors);
    still.evaluate(modes, fields, term, keeping);
    if (gain_) gain_.add(modes, term);
    if (!factor.is_needed) return;
    factor.times<-1>(term, term);
    if (keeping) copy_vectors(term, modes_in(fields) + room_, interpolant_.pass.grid.places() / W);
  }

  void jvp(Complex* fields, const Complex* tangent, Complex* tangents, Complex* term) const {
    if (factor.is_needed) tangent = factor.jvp<1>(modes_in(fields), tangent, modes_in(tangents));
    still.jvp(fields, tangent, interpolant_.slopes, tangents, term);
    if (gain_) gain_.jvp(modes_in(fields), tangent, interpolant_.slopes, term);
    if (factor.is_needed) factor.jvp<-1>(modes_in(fields) + room_, term, term);
  }

  void vjp(Complex* fields, Complex* adjoint, Complex* tangents) {
    if (factor.is_needed) factor.vjp<-1>(modes_in(fields) + room_, adjoint);
    Complex* const of_gain = modes_in(tangents);
    if (gain_) gain_.vjp(modes_in(fields), adjoint, of_gain, interpolant_.gradient);
    still.vjp(fields, adjoint, tangents, interpolant_.gradient);
    for (std::int64_t j = 0; gain_ && j < gain_.vectors; ++j) adjoint[j] = adjoint[j] + of_gain[j];
    vjp_factor<1>(modes_in(fields), adjoint);
  }

  template <int Power>
  void vjp_factor(const Complex* result, Complex* adjoint) {
    factor.vjp<Power>(result, adjoint);
    has_gradient_ = true;
  }

 private:
  INLINE Complex* modes_in(Complex* fields) const { return fields + still.count * room_; }

  void gather() {
    if (has_gradient_) interpolant_.gather(kTermParts, basis_), factor.gather();
    has_gradient_ = false;
  }

  Interpolant& interpolant_;
  const SaturableGain gain_;
  const std::int64_t room_;
  double place_ = __builtin_nan("");
  Basis basis_{};
  bool has_gradient_ = false;  // at this place, that is not yet gathered
};
