// Runs the kernel's core alone, for the sanitisers: harness task lanes [option] < tables > fields.
// Each table comes as its size in bytes and then its bytes, and gets an allocation of its own.
#include <cstdio>
#include <cstdlib>
#include <string>
#include <thread>
#include <vector>

#include "jaxnlse/_native/darboux/solitons.h"
#include "jaxnlse/_native/fourier/fourier.h"
#include "jaxnlse/_native/scattering/carry.h"
#include "jaxnlse/_native/splitting/doubled.h"
#include "jaxnlse/_native/stepping/pass.h"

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

using Doubles = std::vector<double>;

void print(const Doubles& numbers) {
  std::fwrite(numbers.data(), sizeof(double), numbers.size(), stdout);
}

extern "C" const char* jaxnlse_doubled_steps(const jaxnlse::Job*, const double*, double*, double*,
                                             jaxnlse::Notes*);

// Two steps of a splitting in double-double, whose tables count each pair as one number.
bool advance_doubled(const Doubles& field, std::int64_t lanes) {
  const auto program = read_table<jaxnlse::Instruction>();
  Doubles tables[6], last(field.size()), worst(field.size());
  jaxnlse::Table<double> pairs[6];
  for (int i = 0; i < 6; ++i) {
    tables[i] = read_table<double>();
    pairs[i] = {tables[i].data(), view(tables[i]).size / 2};
  }
  const jaxnlse::Grid grid{view(field).size / 4, lanes, pairs[4], pairs[5]};
  const jaxnlse::Job job{grid, 2, view(program), pairs[0], pairs[1], pairs[2], pairs[3]};
  jaxnlse::Notes notes;
  if (jaxnlse_doubled_steps(&job, field.data(), last.data(), worst.data(), &notes)) return false;
  print(last);
  return true;
}

// More than there may be, so that some are late.
const struct Threads final : jaxnlse::Cores {
  int count() const override { return 3; }
  void run(int parts, const std::function<void(int)>& task) const override {
    std::vector<std::thread> others;
    for (int part = 1; part < parts; ++part) others.emplace_back(task, part);
    task(0);
    for (std::thread& other : others) other.join();
  }
} kThreads;

// Each task in turn. It prints the rows, their tangents, those taken back, and the steps' end.
bool step(Doubles field, std::int64_t lanes) {
  using namespace jaxnlse;
  using B = Buffer;
  using Named = std::vector<std::pair<Buffer, Doubles*>>;
  // Those of `Kernel.settings`, and then the size of the flows or of the history.
  const auto settings = read_table<std::int64_t>();
  std::vector<char> tables[kBuffers];
  BufferSet of_the_pass;
  for (int i = 0; i < kBuffers; ++i) {
    tables[i] = read_table<char>();
    of_the_pass.put(Buffer(i), tables[i].data(), tables[i].size());
  }
  const auto with = [](BufferSet set, const Named& buffers) {
    for (const auto& [name, numbers] : buffers) set.put(name, numbers->data(), 8 * numbers->size());
    return set;
  };
  const auto walker = WalkerKind(settings[2]);
  const auto ran = [&](Task task, const Named& given, const Named& wanted) {
    const Buffers buffers{with(of_the_pass, given), with({}, wanted)};
    const Settings chosen{task, walker, settings[3], settings[4], settings[5], settings[6]};
    const Pass pass = pass_for(settings[0], lanes, chosen, buffers.given, &kThreads);
    return !fault_in(pass, buffers) && run(pass, buffers);
  };

  const auto [coefficients, count] = of_the_pass.table(B::coefficients);
  Doubles rows(of_the_pass.table(B::bounds).size * field.size()), tangents = rows;
  Doubles slopes(coefficients, coefficients + count), gradient = slopes, kept(settings[7]);
  Doubles tangent = field, cotangent = field, last = field, worst = field, notes(2), corrections(1);
  for (std::size_t i = 1; i < tangent.size(); i += 2) tangent[i] = -tangent[i];
  const Named forward{{B::first, &field}, {B::first_tangent, &tangent}, {B::slopes, &slopes}};
  const Named pulled{{B::first_cotangent, &cotangent}, {B::gradient, &gradient}};
  const auto advanced = [&] {
    if (walker == WalkerKind::adams) {
      return ran(Task::advance, {{B::first, &field}, {B::history, &kept}},
                 {{B::last, &last}, {B::history, &kept}, {B::corrections, &corrections}});
    }
    return (kept.empty() || ran(Task::tabulate, {}, {{B::flows, &kept}})) &&
           ran(Task::advance, {{B::first, &field}, {B::flows, &kept}},
               {{B::last, &last}, {B::worst, &worst}, {B::notes, &notes}});
  };
  if (!ran(Task::jvp, {{B::first, &field}}, {{B::rows, &rows}}) ||
      !ran(Task::jvp, forward, {{B::tangents, &tangents}}) ||
      !ran(Task::vjp, {{B::rows, &rows}, {B::cotangents, &tangents}}, pulled) || !advanced()) {
    return false;
  }
  print(rows), print(tangents), print(cotangent), print(last);
  if (of_the_pass.table(B::ends).size > 1) return true;

  // As one block, which ends on the last row. There its cotangent comes with that row.
  Doubles last_tangent = field, none(field.size());
  std::fill(tangents.begin() + field.size(), tangents.end(), 0);
  if (!ran(Task::jvp, forward,
           {{B::last, &last}, {B::last_tangent, &last_tangent}, {B::tangents, &tangents}}) ||
      !ran(Task::vjp,
           {{B::first, &field},
            {B::last, &last},
            {B::rows, &rows},
            {B::last_cotangent, &none},
            {B::cotangents, &tangents}},
           pulled)) {
    return false;
  }
  for (std::size_t i = 0; i < cotangent.size(); ++i) cotangent[i] += tangents[i];
  print(tangents), print(cotangent);
  return true;
}

bool fourier(const Doubles& row, std::int64_t lanes) {
  const Doubles roots = read_table<double>(), twiddles = read_table<double>();
  const auto places = read_table<std::int32_t>();
  const jaxnlse::Fourier job{
      {view(row).size / 2, lanes, view(roots), view(twiddles)}, view(places), 1};
  Doubles modes(row.size());
  if (fault_in(job) || !transform(job, row.data(), modes.data())) return false;
  print(modes);
  return true;
}

bool grid_fourier(const Doubles& field, std::int64_t lanes, std::int64_t chosen) {
  const auto sizes = read_table<std::int64_t>();
  const Doubles roots = read_table<double>();
  const jaxnlse::GridFourier job{
      {view(sizes), view(roots)}, view(field).size / 2, lanes, chosen, false, &kThreads};
  Doubles modes(field.size());
  if (fault_in(job) || !transform(job, field.data(), modes.data())) return false;
  print(modes);
  return true;
}

// On the grid of x and t, in two stretches.
bool solitons(const Doubles& x, std::int64_t lanes, bool pivoted) {
  const auto t = read_table<double>();
  const auto table = read_table<jaxnlse::Soliton>();
  const jaxnlse::Solitons job{lanes, view(t).size, pivoted, view(table), view(x), view(t)};
  const std::int64_t count = x.size() * t.size(), cut = 2 * t.size();
  Doubles field(2 * count);
  if (!fill(job, 0, cut, field.data()) || !fill(job, cut, cut + 1, field.data()) ||
      !fill(job, cut + 1, count, field.data())) {
    return false;
  }
  print(field);
  return true;
}

// From (0, 1) across a width of 20, on every other cell, with 32 stops.
bool carry(const Doubles& nodes, std::int64_t lanes, bool slopes) {
  const Doubles eigenvalues = read_table<double>(), changes = read_table<double>(),
                start{0, 0, 1, 0};
  const jaxnlse::Carry job{lanes, view(nodes), 2,     20,           start.data(),
                           32,    slopes,      false, view(changes)};
  Doubles notes(eigenvalues.size() * job.stops * job.note_size());
  if (fault_in(job)) return false;
  carry(job, eigenvalues.data(), eigenvalues.size() / 2, notes.data());
  print(notes);
  return true;
}

// The same way backward, on every cell.
bool pull(const Doubles& nodes, std::int64_t lanes) {
  const Doubles eigenvalues = read_table<double>(), cotangents = read_table<double>(),
                start{0, 0, 1, 0};
  const jaxnlse::Carry job{lanes, view(nodes), 1, 20, start.data(), 1, false, false, {}};
  Doubles sums(nodes.size());
  if (fault_in(job) ||
      !pull(job, eigenvalues.data(), cotangents.data(), eigenvalues.size() / 2, sums.data()))
    return false;
  print(sums);
  return true;
}

int main(int, char** argv) {
  const std::string task = argv[1];
  const std::int64_t lanes = std::atoi(argv[2]);
  const auto field = read_table<double>();
  const auto option = [&] { return std::atoi(argv[3]); };
  const bool ran = task == "doubled"    ? advance_doubled(field, lanes)
                   : task == "solitons" ? solitons(field, lanes, option())
                   : task == "fourier"  ? fourier(field, lanes)
                   : task == "grid"     ? grid_fourier(field, lanes, option())
                   : task == "carry"    ? carry(field, lanes, option())
                   : task == "pull"     ? pull(field, lanes)
                                        : step(field, lanes);
  return ran ? 0 : 3;
}
