// A plane or a volume, cut into pieces that fit the cache. It is compiled once for each width W.
//
// A slab is W rows of a plane, or one plane of a volume. A band is a few neighbouring columns along
// one of the axes before the last.
#include "axis.h"

class Slabs {
 public:
  static constexpr std::int64_t kBand = 8;  // the most vectors across one

  const bool is_volume;
  const Axis first, middle, last;  // a plane's middle axis is its last
  // The vectors in a row, and for each point of the first axis.
  const std::int64_t row = last.size / W, plane = row * (is_volume ? middle.size : 1);
  const std::int64_t rows = is_volume ? middle.size : W;  // in a slab
  const std::int64_t count = first.size * plane / (rows * row);

  static std::int64_t vectors_needed(const Axes& axes) {
    return axes.sum_before(axes.sizes.size) / W;
  }
  // For any one band, or for the line of W rows.
  static std::int64_t vectors_in_a_band(const Axes& axes) {
    const auto [sizes, count] = axes.sizes;
    return std::max(kBand * std::max(sizes[0], sizes[count - 2]), sizes[count - 1]);
  }

  // The most pieces that any one way of cutting gives, slabs included.
  static std::int64_t most_pieces(const Axes& axes) {
    const auto [sizes, count] = axes.sizes;
    const std::int64_t bands = bands_in(sizes[count - 1] / W, kNarrowest);
    if (count == 2) return std::max(sizes[0] / W, bands);
    return std::max(sizes[0] * sizes[1] / W, std::max(sizes[0], sizes[1]) * bands);
  }

  Slabs(const Axes& axes, const Walls& walls, Complex* memory)
      : is_volume(axes.sizes.size == 3),
        first(axes, walls, 0, reinterpret_cast<Index*>(memory)),
        middle(axes, walls, 1, reinterpret_cast<Index*>(memory)),
        last(axes, walls, axes.sizes.size - 1, reinterpret_cast<Index*>(memory)) {}

  int axes() const { return 2 + is_volume; }
  const Axis& axis(int which) const { return which == 0 ? first : which == 1 ? middle : last; }

  // Of a field that is cut across that axis: bands, or for the last axis groups of W rows.
  struct Piece {
    std::int64_t start, pitch, width;  // in vectors; a group's width is 0
  };
  std::int64_t pieces(int which) const {
    if (which == axes() - 1) return first.size * plane / last.size;
    return which ? first.size * bands_in(row, width_for(middle))
                 : bands_in(plane, width_for(first));
  }
  Piece piece(int which, std::int64_t number) const {
    if (which == axes() - 1) return {number * last.size, row, 0};
    const std::int64_t pitch = which ? row : plane, width = width_for(axis(which));
    const std::int64_t bands = bands_in(pitch, width), column = number % bands * width;
    return {number / bands * plane + column, pitch, std::min(width, pitch - column)};
  }

 private:
  static constexpr std::int64_t kNarrowest = 2, kVectorsInABand = 65536 / sizeof(Complex);

  static std::int64_t width_for(const Axis& axis) {
    return std::clamp(kVectorsInABand / axis.size, kNarrowest, kBand);
  }
  static std::int64_t bands_in(std::int64_t vectors, std::int64_t width) {
    return (vectors + width - 1) / width;
  }
};
