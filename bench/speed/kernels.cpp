// One of our kernels, or Eigen's way of doing the same. kernels.py compiles this once for each.
//
//   c++ -DKERNEL=cholesky -DOURS=true kernels.cpp && ./a.out SIZE
//
// Prints microseconds a call, and a number from the result on which both sides must agree.
#include <Eigen/Dense>
#include <Eigen/SparseCore>
#include <chrono>
#include <cstdio>
#include <string>
#include <unsupported/Eigen/FFT>

#include "hankelbit/hankel/masked_matrix.hpp"
#include "hankelbit/hankel/shrink.hpp"
#include "hankelbit/linalg/lane_cholesky.hpp"
#include "hankelbit/linalg/lane_fft.hpp"
#include "hankelbit/linalg/normal_equations.hpp"
#include "hankelbit/linalg/special_functions.hpp"

using namespace hankelbit;
using namespace hankelbit::detail;

constexpr Index kRows = 96, kSide = 77;  // of the paper's array: I and Q, and its Hankel matrix
constexpr int N = kLanes<float>;

// Makes every kernel's types depend on its side, so that only the chosen one is compiled.
template <bool Ours, class Real>
using Of = std::enable_if_t<Ours || !Ours, Real>;

template <class Plain>
Plain drawn(Index rows, Index cols) {
  static std::minstd_rand random;
  Plain values(rows, cols);
  auto* parts = reinterpret_cast<typename Plain::RealScalar*>(values.data());
  const Index count = values.size() * Index(sizeof *values.data() / sizeof *parts);
  for (Index i = 0; i < count; ++i) parts[i] = uniform<float>(random);
  return values;
}

template <class Plain>
Plain positive_definite(Index size) {
  Plain matrix = drawn<Plain>(size, size);
  for (Index j = 0; j < size; ++j) {
    matrix(j, j) = float(size + j);
    for (Index i = 0; i < j; ++i) matrix(i, j) = Eigen::numext::conj(matrix(j, i));
  }
  return matrix;
}

// `work` is kept from being inlined, or the compiler could do it once for all repeats.
void report(const std::function<double()>& work) {
  using Clock = std::chrono::steady_clock;
  double least = 1e9, result = 0;
  for (int pass = 0, repeats = 1; pass < 40; ++pass) {
    const auto started = Clock::now();
    for (int i = 0; i < repeats; ++i) result = work();
    const double time = std::chrono::duration<double, std::micro>(Clock::now() - started).count();
    least = std::min(least, time / repeats);
    if (time < 500) repeats *= 2;
  }
  std::printf("%g %g\n", least, result);
}

namespace kernel {

template <bool Ours>
void nothing(Index) {
  report([] { return 0; });
}

template <bool Ours, class Real = Of<Ours, float>>
double solve_by_eigen(const RealMatrix<Real>& a, const RealArray<Real>& b) {
  static Eigen::LLT<RealMatrix<Real>> factors;
  static Eigen::Matrix<Real, Eigen::Dynamic, 1> x;
  x = factors.compute(a).solve(b.matrix());
  return x[0];
}

template <bool Ours, class Real = Of<Ours, float>>
void cholesky(Index size) {
  const auto a = positive_definite<RealMatrix<Real>>(size);
  RealArray<Real> b = drawn<RealArray<Real>>(size, 1), x(size);
  if constexpr (Ours) {
    Triangle<Real> upper(size);
    for (Index j = 0; j < size; ++j) {
      for (Index i = 0; i <= j; ++i) upper(i, j) = a(i, j);
    }
    SmallCholesky<Real> factors(size);
    report([&] {
      factors.factor(upper, size, 0), factors.forward(b, x), factors.backward(x);
      return x[0];
    });
  } else {
    report([&] { return solve_by_eigen<Ours>(a, b); });
  }
}

template <bool Ours, class Real = Of<Ours, float>>
void lane_cholesky(Index size) {
  const auto a = positive_definite<RealMatrix<Real>>(size);
  const auto b = drawn<RealArray<Real>>(size, 1);
  if constexpr (Ours) {
    LaneCholesky factors{int(size)};
    std::vector<Pack<Real>> x(size);
    report([&] {
      for (int i = 0; i < size; ++i) {
        x[i].setConstant(b[i]);
        for (int j = 0; j <= i; ++j) factors(i, j).setConstant(a(i, j));
      }
      factors.factor(int(size)), factors.solve(x.data());
      return x[0][0];
    });
  } else {
    report([&] {
      for (int lane = 1; lane < N; ++lane) solve_by_eigen<Ours>(a, b);
      return solve_by_eigen<Ours>(a, b);
    });
  }
}

template <bool Ours, class Real = Of<Ours, float>>
void normal_equations(Index size) {
  const auto jacobian = drawn<RealMatrix<Real>>(kRows, size);
  const auto score = drawn<RealArray<Real>>(kRows, 1), weight = drawn<RealArray<Real>>(kRows, 1);
  if constexpr (Ours) {
    NormalEquations<Real> equations(kRows, size);
    report([&] {
      equations.form(jacobian.data(), size, score, weight);
      return equations.gradient[1] + equations.hessian(0, 1);
    });
  } else {
    RealMatrix<Real> weighted, hessian(size, size);
    Eigen::Matrix<Real, Eigen::Dynamic, 1> gradient;
    report([&] {
      weighted = weight.matrix().asDiagonal() * jacobian;
      hessian.template triangularView<Eigen::Upper>() = jacobian.transpose().lazyProduct(weighted);
      gradient.noalias() = jacobian.transpose() * score.matrix();
      return gradient[1] + hessian(0, 1);
    });
  }
}

template <bool Ours, class Real = Of<Ours, float>>
void lane_fft(Index size) {
  const auto x = drawn<Vector<Real>>(size, 1);
  if constexpr (Ours) {
    const LaneFft<N> fft(size);
    std::vector<typename LaneFft<N>::Lanes> lanes(size);
    std::vector<int> slots;
    for (Index n = 0; n < size; ++n) slots.push_back(fft.slot(n));
    report([&]() HANKELBIT_KERNEL {
      for (Index n = 0; n < size; ++n)
        lanes[slots[n]].re.setConstant(x[n].real()), lanes[slots[n]].im.setConstant(x[n].imag());
      fft(lanes.data(), [&](Index k, const auto& sum) { lanes[k] = sum; });
      return lanes[1].re[0];
    });
  } else {
    Eigen::FFT<Real> fft;
    Vector<Real> spectrum(size);
    report([&] {
      for (int lane = 0; lane < N; ++lane) fft.fwd(spectrum.data(), x.data(), size);
      return spectrum[1].real();
    });
  }
}

template <bool Ours, class Real = Of<Ours, float>>
void phasor(Index size) {
  RealArray<Real> turns = drawn<RealArray<Real>>(size, 1), cosines(size), sines(size);
  report([&]() HANKELBIT_KERNEL {
    if constexpr (Ours) {
      for (Index i = 0; i < size; i += N) {
        Pack<Real> cosine, sine;
        unit_phasor(load<N>(&turns[i]), cosine, sine);
        store(&cosines[i], cosine), store(&sines[i], sine);
      }
    } else {
      cosines = (Real(2 * kPi) * turns).cos(), sines = (Real(2 * kPi) * turns).sin();
    }
    return cosines[0] + sines[0];
  });
}

template <bool Ours, class Real = Of<Ours, float>>
void density(Index size) {
  RealArray<Real> z = drawn<RealArray<Real>>(size, 1), out(size);
  report([&]() HANKELBIT_KERNEL {
    if constexpr (Ours) {
      for (Index i = 0; i < size; i += N) store(&out[i], normal_density(load<N>(&z[i])));
    } else {
      out = (-0.5f * z.square() - 0.918938533f).exp();
    }
    return out[0];
  });
}

template <bool Ours, class Real = Of<Ours, float>>
void combination(Index size) {
  Vector<Real> x = drawn<Vector<Real>>(size, 1), y = drawn<Vector<Real>>(size, 1), out(size);
  report([&] {
    if constexpr (Ours) {
      scale<Real>(3, x.data(), out.data(), size);
      combine<Real>(2, x.data(), 3, y.data(), 4, out.data(), out.data(), size);
    } else {
      parts(out) = 3 * parts(x);
      parts(out) = 2 * parts(x) + 3 * parts(y) + 4 * parts(out);
    }
    return out[0].real();
  });
}

template <bool Ours, class Real = Of<Ours, float>>
void gram_product(Index size) {
  const auto a = drawn<Matrix<Real>>(size, size);
  Vector<Real> u = drawn<Vector<Real>>(size, 1), adjoint(size), out(size);
  GramProduct<Real> product;
  report([&] {
    if constexpr (Ours) {
      product({a.data(), size, size, size}, u.data(), out.data(), adjoint.data());
    } else {
      adjoint.noalias() = a.adjoint() * u, out.noalias() = a * adjoint;
    }
    return out[0].real();
  });
}

template <bool Ours, class Real = Of<Ours, float>>
void sparse_product(Index width) {
  const Mask mask = drawn<RealMatrix<float>>(kSide, kSide).array() > 0.3f;
  const auto values = drawn<Matrix<Real>>(kSide, kSide), block = drawn<Matrix<Real>>(kSide, width);
  if constexpr (Ours) {
    MaskedMatrix<Real> matrix(mask);
    matrix.assign(matrix.gather(values));
    Matrix<Real> out;
    report([&] { return matrix.apply(block, out), out(0, 0).real(); });
  } else {
    const Eigen::SparseMatrix<std::complex<Real>, Eigen::RowMajor> matrix =
        Matrix<Real>(mask.select(values, 0)).sparseView();
    Panel<Real> in = block, out;
    report([&] { return out.noalias() = matrix * in, out(0, 0).real(); });
  }
}

template <bool Ours, class Real = Of<Ours, float>>
void block_gram(Index width) {
  Matrix<Real> block = drawn<Matrix<Real>>(kSide, width), gram;
  report([&] {
    if constexpr (Ours) gram_of(block, gram);
    if constexpr (!Ours) gram.noalias() = block.adjoint() * block;
    return gram(1, 0).real();
  });
}

template <bool Ours, class Real = Of<Ours, float>>
void block_rotation(Index width) {
  const auto block = drawn<Matrix<Real>>(kSide, width), turn = drawn<Matrix<Real>>(width, width);
  Matrix<Real> out;
  report([&] {
    if constexpr (Ours) rotate(block, turn, out);
    if constexpr (!Ours) out.noalias() = block * turn;
    return out(1, 0).real();
  });
}

template <bool Ours, class Real = Of<Ours, float>>
void orthonormal(Index width) {
  Matrix<Real> block = drawn<Matrix<Real>>(kSide, width), basis;
  if constexpr (Ours) {
    report([&] { return orthonormalise(basis = block, [](Index) {}), std::abs(basis(0, 1)); });
  } else {
    Eigen::HouseholderQR<Matrix<Real>> qr;
    report([&] {
      basis = qr.compute(block).householderQ() * Matrix<Real>::Identity(kSide, width);
      return std::abs(basis(0, 1));
    });
  }
}

template <bool Ours, class Real = Of<Ours, double>>
void low_rank_product(Index rank) {
  const LowRank<Real> factors{drawn<Matrix<Real>>(kSide, rank), drawn<Matrix<Real>>(kSide, rank)};
  report([&] {
    if constexpr (Ours) return factors.dense()(0, 0).real();
    if constexpr (!Ours) return Matrix<Real>(factors.left * factors.right.adjoint())(0, 0).real();
  });
}

template <bool Ours, class Real = Of<Ours, float>>
void jacobi(Index size) {
  Matrix<Real> matrix = positive_definite<Matrix<Real>>(size), work;
  if constexpr (Ours) {
    RealArray<Real> values;
    report([&] { return jacobi_eigen(work = matrix, values), values[0]; });
  } else {
    using Fixed = Eigen::Matrix<std::complex<Of<Ours, double>>, kMaxJacobiSize, kMaxJacobiSize>;
    Eigen::SelfAdjointEigenSolver<Fixed> solver;
    const Fixed wide = matrix.template cast<typename Fixed::Scalar>();
    report([&] { return solver.compute(wide).eigenvalues()[size - 1]; });
  }
}

template <bool Ours, class Real = Of<Ours, double>>
void hermitian(Index size) {
  Matrix<Real> matrix = positive_definite<Matrix<Real>>(size), vectors;
  if constexpr (Ours) {
    RealArray<Real> values;
    report([&] { return hermitian_eigen(matrix, values, vectors), values[0]; });
  } else {
    Eigen::SelfAdjointEigenSolver<Matrix<Real>> solver;
    report([&] { return solver.compute(matrix).eigenvalues()[size - 1]; });
  }
}

template <bool Ours, class Real = Of<Ours, double>>
void general_eigenvalues(Index size) {
  const auto matrix = drawn<Matrix<Real>>(size, size);
  if constexpr (Ours) {
    report([&] { return eigenvalues(matrix).squaredNorm(); });
  } else {
    Eigen::ComplexSchur<Matrix<Real>> solver;
    report([&] { return solver.compute(matrix, false).matrixT().diagonal().squaredNorm(); });
  }
}

template <bool Ours, class Real = Of<Ours, double>>
void min_norm(Index width) {
  const auto a = drawn<Matrix<Real>>(kSide, width), b = drawn<Matrix<Real>>(kSide, width);
  report([&] {
    if constexpr (Ours) return least_squares(a, b)(0, 0).real();
    if constexpr (!Ours)
      return Matrix<Real>(a.completeOrthogonalDecomposition().solve(b))(0, 0).real();
  });
}

template <bool Ours, class Real = Of<Ours, double>>
void full_shrinkage(Index size) {
  const auto a = drawn<Matrix<Real>>(size, size);
  if constexpr (Ours) {
    Matrix<Real> left, right;
    report([&] { return shrink_fully<Real>(a, 1, left, right), left.col(0).norm(); });
  } else {
    Eigen::BDCSVD<Matrix<Real>> svd(size, size, Eigen::ComputeThinU | Eigen::ComputeThinV);
    report([&] { return svd.compute(a).singularValues()[0] - 1; });
  }
}

}  // namespace kernel

int main(int, char** words) { kernel::KERNEL<OURS>(std::stol(words[1])); }
