// Compiles the file that the macro VECTOR_CODE names once for each instruction set, in a namespace
// that defines the width W. Include instruction_sets.h first, outside any namespace.

namespace base {
constexpr int W = 2;
#include VECTOR_CODE
}  // namespace base

#ifdef __x86_64__
BEGIN_TARGET("avx2,fma")
namespace avx2 {
constexpr int W = 4;
#include VECTOR_CODE
}  // namespace avx2
END_TARGET

BEGIN_TARGET("avx512f,avx512dq,avx2,fma")
namespace avx512 {
constexpr int W = 8;
#include VECTOR_CODE
}  // namespace avx512
END_TARGET
#endif
