// The propagation paths that make up one cell's echo. path_fit.hpp has their equations.
#pragma once

#include <algorithm>
#include <array>
#include <optional>

#include "hankelbit/radar/paths/mimo_array.hpp"

namespace hankelbit::detail::radar {

inline constexpr int kMaxPaths = 16;

struct Path {
  int out = 0, back = 0;  // the directions of departure and arrival, as indices into Paths
  Sample amplitude = 0;
  float twist = 0, range = 0, doppler = 0;  // φ, α and β

  bool direct() const { return out == back; }
};

/// Paths may share directions, as a target, its mirror image and the paths between them do.
struct Paths {
  std::array<Direction, 2 * kMaxPaths> direction;
  std::array<Path, kMaxPaths> path;
  int directions = 0, count = 0;
  bool converged = true;
  /// If it is fitted, the transmitters' direction less the receivers', which all paths share.
  std::optional<Direction> parallax;

  const Path* begin() const { return path.data(); }
  const Path* end() const { return path.data() + count; }
  int pairs() const {
    return int(std::count_if(begin(), end(), [](const Path& p) { return !p.direct(); }));
  }
  /// The number of directions that belong to no direct path.
  int bare_ends() const { return directions - (count - pairs()); }
  bool has(int out, int back) const {
    return std::any_of(begin(), end(), [&](const Path& p) {
      return (p.out == out && p.back == back) || (p.out == back && p.back == out);
    });
  }
  int add(const Direction& to) {
    direction[directions] = to;
    return directions++;
  }
  void add(int out, int back) { path[count++] = {out, back}; }

  /// A copy without path k, and without the directions that only it uses.
  Paths without(int k) const {
    Paths rest;
    rest.parallax = parallax;
    std::array<int, 2 * kMaxPaths> moved;
    moved.fill(-1);
    for (int j = 0; j < count; ++j) {
      if (j == k) continue;
      Path& kept = rest.path[rest.count++] = path[j];
      for (int* end : {&kept.out, &kept.back}) {
        if (moved[*end] < 0) moved[*end] = rest.add(direction[*end]);
        *end = moved[*end];
      }
    }
    return rest;
  }
};

}  // namespace hankelbit::detail::radar
