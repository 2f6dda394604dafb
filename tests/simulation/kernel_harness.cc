// Runs the kernel's core alone, for the sanitisers: harness lanes steps < tables > field.
// Each table comes as its size in bytes and then its bytes, and gets an allocation of its own.
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "kernel.h"

template <class T>
std::vector<T> read_table() {
  std::int64_t bytes = 0;
  if (std::fread(&bytes, sizeof bytes, 1, stdin) != 1) std::exit(2);
  std::vector<T> table(bytes / sizeof(T));
  if (bytes && std::fread(table.data(), bytes, 1, stdin) != 1) std::exit(2);
  return table;
}

template <class T>
jaxnlse::Table<T> view(const std::vector<T>& table) {
  return {table.data(), static_cast<std::int64_t>(table.size())};
}

int main(int, char** argv) {
  const auto field = read_table<double>();
  const auto program = read_table<jaxnlse::Instruction>();
  std::vector<double> tables[6], result(field.size()), sharpest(field.size());
  for (auto& table : tables) table = read_table<double>();
  const jaxnlse::Job job{
      view(field).size / 2, std::atoi(argv[1]), std::atoi(argv[2]), 1,
      view(program),        view(tables[0]),    view(tables[1]),    view(tables[2]),
      view(tables[3]),      view(tables[4]),    view(tables[5])};
  jaxnlse::Notes notes;
  const jaxnlse::Outputs outputs{result.data(), sharpest.data(), &notes};
  if (jaxnlse::fault_in(job) || !jaxnlse::run(job, field.data(), outputs)) return 3;
  std::fwrite(result.data(), sizeof(double), result.size(), stdout);
}
