// The transform of fourier.h along some axes of a grid. It is compiled once for each width W.
#include "sorted.h"
// Axes are transformed in its terms.
#include "jaxnlse/_native/shared/slabs.h"

class AxisTransform {
 public:
  AxisTransform(const Axis& axis, bool inverse) : axis_(axis), inverse_(inverse) {}

  // Both are interleaved, and may be the same. `room` is for two bands.
  NOT_INLINE void apply(const Slabs::Piece& piece, const double* in, double* out,
                        Complex* room) const {
    in += 2 * W * piece.start, out += 2 * W * piece.start;
    piece.width ? of_band(piece, in, out, room) : of_rows(in, out, room);
  }

 private:
  // The inverse is the same with the real and the imaginary parts swapped, before and after.
  INLINE void read(const double* in, Complex* to, std::int64_t count) const {
    unpack(in, to, count);
    for (std::int64_t j = 0; inverse_ && j < count; ++j) to[j] = {to[j].im, to[j].re};
  }
  INLINE void write(Complex* from, double* out, std::int64_t count) const {
    const Real scale = all(1.0 / axis_.size);
    for (std::int64_t j = 0; inverse_ && j < count; ++j)
      from[j] = Complex{from[j].im, from[j].re} * scale;
    pack(from, out, count);
  }

  void of_band(const Slabs::Piece& band, const double* in, double* out, Complex* room) const {
    const Strided elements{room, band.width};
    for (std::int64_t i = 0; i < axis_.size; ++i)
      read(in + 2 * W * band.pitch * i, elements[i], band.width);
    axis_.transform<Way::there>(elements, room, elements, band.width);
    for (std::int64_t i = 0; i < axis_.size; ++i)
      write(elements[axis_.places[i]], out + 2 * W * band.pitch * i, band.width);
  }

  void of_rows(const double* in, double* out, Complex* room) const {
    const Strided rows{room + axis_.size, axis_.size / W}, line{room, 1};
    read(in, rows.data, axis_.size);
    axis_.gather(rows, room, Axis::InOrder{});
    axis_.transform<Way::there>(line, room, line, One{});
    axis_.scatter(room, rows, axis_.by_modes());
    write(rows.data, out, axis_.size);
  }

  const Axis& axis_;
  const bool inverse_;
};

bool transform_along_axes(const GridFourier& job, const double* field, double* result) {
  const std::int64_t points = job.points, in_hand = 2 * Slabs::vectors_in_a_band(job.axes);
  const Memory<Complex> orders(Slabs::vectors_needed(job.axes));
  const Memory<Complex> rooms(Crew::hands_for(job.cores, points) * in_hand);
  if (!orders.data || !rooms.data) return false;
  const Slabs slabs(job.axes, Walls{}, orders.data);
  Crew crew(job.cores, points);
  crew.during([&] {
    for (int axis = slabs.axes(); axis-- > 0;) {
      if (!(job.chosen >> axis & 1)) continue;
      const AxisTransform along(slabs.axis(axis), job.inverse);
      crew.share(slabs.pieces(axis), [&](std::int64_t item, int hand) {
        along.apply(slabs.piece(axis, item), field, result, rooms.data + hand * in_hand);
      });
      field = result;
    }
  });
  return true;
}
