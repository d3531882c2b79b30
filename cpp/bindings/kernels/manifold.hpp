// Steering vectors from the core's array manifold. They are defined in likelihood.cpp, which
// compiles the manifold anyway.
#pragma once

#include "arrays.hpp"

namespace hankelbit::kernels {

/// (channels, directions), for channels of unit gain. `positions` is (axes, channels) in
/// wavelengths, and `cosines` is (axes, directions).
Owned<std::complex<double>> plane_waves(View<double> positions, View<double> cosines);

}  // namespace hankelbit::kernels
