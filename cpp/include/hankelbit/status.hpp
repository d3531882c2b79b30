// How a solve ends, and how a caller can end it. Free of Eigen.
#pragma once

#include <cstdint>
#include <functional>

namespace hankelbit {

enum class Status : std::uint8_t {
  ok,
  fewer_targets,  // the data support fewer targets than were asked for
  more_targets,   // the data hold more targets than max_targets
  not_converged,  // the iteration limit came before the stopping rule
  diverged,
  interrupted,
  invalid_input,
  invalid_setup,
  unexplained,    // far more power is left than the known noise allows
  ambiguous,      // a target near endfire may as well lie at the opposite edge of the view
  outside_table,  // a wave comes from beyond the angles of the steering table
};
inline constexpr Status kLastStatus = Status::outside_table;

inline const char* to_string(Status status) {
  constexpr const char* names[] = {"ok",          "fewer_targets", "more_targets",  "not_converged",
                                   "diverged",    "interrupted",   "invalid_input", "invalid_setup",
                                   "unexplained", "ambiguous",     "outside_table"};
  return names[static_cast<int>(status)];
}

/// A long solve calls this between its steps, and ends with Status::interrupted if it returns true.
/// It may be empty.
using Interrupt = std::function<bool()>;

}  // namespace hankelbit
