// Steering vectors from the core's array manifold. They are defined in likelihood.cpp, which
// compiles the manifold anyway.
#pragma once

#include "arrays.hpp"
#include "hankelbit/array/setup.hpp"

namespace hankelbit::kernels {

/// (channels, directions), for channels of unit gain. `positions` is (axes, channels) in
/// wavelengths, and `cosines` is (axes, directions).
Owned<std::complex<double>> plane_waves(View<double> positions, View<double> cosines);

/// (channels, targets): the factor by which the set-up's response changes a plane wave. A column of
/// `targets` holds u, v, the range in metres or 0, and the offset within the range bin. Throws
/// std::invalid_argument for a response or a range with a problem.
Owned<std::complex<double>> response_factors(const Setup& setup, View<double> targets);

}  // namespace hankelbit::kernels
