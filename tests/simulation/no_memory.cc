// Runs a guarded handler in a process whose every allocation fails, and prints its error.
#include <cstdio>
#include <new>

#include "jaxnlse/_native/shared/batch.h"

void* operator new(std::size_t) { throw std::bad_alloc(); }

xla::ffi::Error refuse(const char* reason) { return jaxnlse::refusal(reason); }

int main() {
  std::puts(jaxnlse::Guarded<refuse>::run("wording this needs memory").message().c_str());
}
