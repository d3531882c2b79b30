// Singular value shrinkage and thresholding of any complex matrix.
#pragma once

#include <vector>

#include "arrays.hpp"
#include "hankelbit/hankel/svt_options.hpp"
#include "hankelbit/status.hpp"

namespace hankelbit::kernels {

template <class Real>
struct SvtKernels {
  struct Solved {
    ComplexOwned<Real> matrix;
    Status status = Status::ok;
    Size iterations = 0, rank = 0;
    std::vector<double> residuals;
  };

  static ComplexOwned<Real> shrink(const Interrupt& interrupt, ComplexView<Real> matrix, double tau,
                                   double tolerance);
  static Solved solve(const Interrupt& interrupt, ComplexView<Real> observed, View<bool> mask,
                      const SvtOptions& options);
};

}  // namespace hankelbit::kernels
