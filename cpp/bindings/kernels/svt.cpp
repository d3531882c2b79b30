#include "svt.hpp"

#include "eigen_arrays.hpp"
#include "hankelbit/hankel/svt.hpp"
#include "linalg_instances.hpp"

namespace hankelbit::kernels {

template <class Real>
ComplexOwned<Real> SvtKernels<Real>::shrink(const Interrupt& interrupt, ComplexView<Real> matrix,
                                            double tau, double tolerance) {
  LowRank<Real> factors;
  hankelbit::shrink(mapped(matrix), tau, Real(tolerance), factors, interrupt);
  return owned(factors.dense());
}

template <class Real>
auto SvtKernels<Real>::solve(const Interrupt& interrupt, ComplexView<Real> observed,
                             View<bool> mask, const SvtOptions& options) -> Solved {
  SvtResult<Real> result =
      Svt<Real>(copied<Mask>(mask)).solve(mapped(observed), options, interrupt);
  return {owned(result.matrix.dense()), result.status, result.iterations, result.matrix.rank(),
          std::move(result.residuals)};
}

template struct SvtKernels<float>;
template struct SvtKernels<double>;

}  // namespace hankelbit::kernels
