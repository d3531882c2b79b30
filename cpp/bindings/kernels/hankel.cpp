#include "hankel.hpp"

#include "eigen_arrays.hpp"
#include "hankelbit/hankel/esprit.hpp"
#include "linalg_instances.hpp"

namespace hankelbit::kernels {

std::pair<Size, Size> hankel_shape(Size along, Size across) {
  const HankelShape shape = HankelShape::of(along, across);
  return {shape.rows, shape.cols};
}

template <class Real>
auto HankelKernels<Real>::lift(In x, Size across) -> Out {
  return owned(hankelbit::lift(copied<Vector<Real>>(x), HankelShape::of(x.rows / across, across)));
}

template <class Real>
auto HankelKernels<Real>::antidiagonal_sums(In matrix, Size across) -> Out {
  const HankelShape block = HankelShape::of(across);
  return owned(hankelbit::antidiagonal_sums(copied<Matrix<Real>>(matrix), block.rows, block.cols));
}

template <class Real>
auto HankelKernels<Real>::antidiagonal_means(In matrix, Size across) -> Out {
  const HankelShape block = HankelShape::of(across);
  return owned(hankelbit::antidiagonal_means(copied<Matrix<Real>>(matrix), block.rows, block.cols));
}

template <class Real>
auto HankelKernels<Real>::product(In x, Size across, In block, bool adjoint) -> Out {
  HankelOperator<Real> hankel(x.rows / across, across);
  hankel.assign(copied<Vector<Real>>(x));
  const auto columns = copied<Matrix<Real>>(block);
  Matrix<Real> out;
  adjoint ? hankel.apply_adjoint(columns, out) : hankel.apply(columns, out);
  return owned(std::move(out));
}

template struct HankelKernels<float>;
template struct HankelKernels<double>;

ComplexOwned<double> subspace_of(const Interrupt& interrupt, ComplexView<double> x, Size rank) {
  HankelOperator<double> hankel(x.rows);
  return owned(signal_subspace(hankel, copied<Vector<double>>(x), rank, interrupt));
}

Owned<double> frequencies_of(ComplexView<double> subspace) {
  return owned(esprit(copied<Matrix<double>>(subspace)));
}

}  // namespace hankelbit::kernels
