// The transform of fourier.h. It is compiled once for each width W.
#include "jaxnlse/_native/shared/vectors.h"
// The transform is written in their terms.
#include "jaxnlse/_native/shared/transform.h"

bool sorted_transform(const Fourier& job, const double* row, double* result) {
  const Transform transform = transform_on(job.grid);
  const std::int64_t vectors = spectrum_vectors(transform.vectors, W);
  const Memory<Complex> memory(vectors);
  Complex* const work = memory.data;
  if (!work) return false;
  unpack(row, work, transform.vectors);
  for (std::int64_t j = transform.vectors; j < vectors; ++j) work[j] = Complex{};
  transform.open(work, work, 0, transform.strip);
  transform.filter_strips<Way::there>(work, Writing{work});

  const double* const numbers = reinterpret_cast<const double*>(work);
  const std::uint32_t last = vectors * W - 1;
  const double scale = job.scale;
  for (std::int64_t k = 0, nt = job.grid.nt; k < nt; ++k) {
    const std::uint32_t place = std::min<std::uint32_t>(job.places.data[k], last);
    const double* const mode = numbers + place + place / W * W;
    result[2 * k] = mode[0] * scale, result[2 * k + 1] = mode[W] * scale;
  }
  return true;
}
