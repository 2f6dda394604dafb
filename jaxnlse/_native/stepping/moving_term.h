// The nonlinear term at a place along x, as it acts on the modes u of integrating_factor.h. It is
// compiled once for each width W.
#include "integrating_factor.h"
#include "nonlinear.h"

// `fields` and `tangents` each have room for `count`: those of a `NonlinearTerm`, and then with a
// factor the field's modes and the result.
class MovingTerm {
 public:
  const NonlinearTerm still;
  IntegratingFactor factor;
  const int count;

  static int count_for(const Pass& pass) {
    return NonlinearTerm::count_for(pass) + (pass.changing & kLinearParts ? 2 : 0);
  }

  // `memory` is the factor's.
  MovingTerm(Interpolant& interpolant, Complex* work, Complex* memory)
      : still(interpolant.pass, work),
        factor(interpolant, memory),
        count(count_for(interpolant.pass)),
        interpolant_(interpolant),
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
    if (!factor.is_needed) return still.evaluate(spectrum, fields, term, keeping);
    still.evaluate(factor.times<1>(spectrum, modes_in(fields)), fields, term, keeping);
    factor.times<-1>(term, term);
    if (keeping) copy_vectors(term, modes_in(fields) + room_, interpolant_.pass.grid.places() / W);
  }

  void jvp(Complex* fields, const Complex* tangent, Complex* tangents, Complex* term) const {
    if (factor.is_needed) tangent = factor.jvp<1>(modes_in(fields), tangent, modes_in(tangents));
    still.jvp(fields, tangent, interpolant_.slopes, tangents, term);
    if (factor.is_needed) factor.jvp<-1>(modes_in(fields) + room_, term, term);
  }

  void vjp(Complex* fields, Complex* adjoint, Complex* tangents) {
    if (factor.is_needed) factor.vjp<-1>(modes_in(fields) + room_, adjoint);
    still.vjp(fields, adjoint, tangents, interpolant_.gradient);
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
  const std::int64_t room_;
  double place_ = __builtin_nan("");
  Basis basis_{};
  bool has_gradient_ = false;  // at this place, that is not yet gathered
};
