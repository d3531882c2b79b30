// The normal equations of a weighted least-squares step: Jᵀ·score and Jᵀ·diag(weight)·J.
#pragma once

#include "hankelbit/linalg/cholesky.hpp"
#include "hankelbit/linalg/simd.hpp"

namespace hankelbit::detail {

/// Works on 3 × 3 blocks, whose nine sums stay in registers. J is column-major, with a number of
/// rows that is a multiple of kPadding, and must have room for columns_for(size) columns.
template <class Real>
struct NormalEquations {
  static Index columns_for(Index size) { return (size + 2) / 3 * 3; }

  RealArray<Real> gradient;
  Triangle<Real> hessian;

  NormalEquations() = default;
  NormalEquations(Index rows, Index capacity)
      : gradient(columns_for(capacity)), hessian(columns_for(capacity)), weighted_(3 * rows) {}

  std::size_t bytes() const { return hessian.bytes() + heap_bytes(gradient, weighted_); }

  HANKELBIT_KERNEL void form(const Real* jacobian, Index size, const RealArray<Real>& score,
                             const RealArray<Real>& weight) {
    accumulate(
        jacobian, size, score, weight, weighted_.data(),
        [&](Index a, const Triple& sums) { sums.reduce(&gradient[a]); },
        [&](Index a, Index b, const Triple& sums) { sums.reduce(&hessian(a, b)); });
  }

  /// Like form(), but the caller adds across the SIMD lanes. take_gradient(a, sums) receives
  /// gradient entries a to a + 2, and take_hessian(a, b, sums) receives columns b to b + 2 of row
  /// a. `weighted` is scratch for three columns.
  template <class Gradient, class Hessian>
  static void accumulate(const Real* jacobian, Index size, const RealArray<Real>& score,
                         const RealArray<Real>& weight, Real* weighted, Gradient take_gradient,
                         Hessian take_hessian) {
    const Index rows = score.size();
    const Real *scores = score.data(), *weights = weight.data();
    for (Index a = 0; a < size; a += 3) {
      const Real* left = jacobian + a * rows;
      Triple slope;
      for (Index i = 0; i < rows; i += N) {
        const Triple columns(left + i, rows);
        const Pack<Real> w = load<N>(weights + i);
        slope.add(load<N>(scores + i), columns);
        store(weighted + 3 * i, w * columns.first);
        store(weighted + 3 * i + N, w * columns.second);
        store(weighted + 3 * i + 2 * N, w * columns.third);
      }
      take_gradient(a, slope);
      for (Index b = a; b < size; b += 3) {
        const Real* right = jacobian + b * rows;
        Triple sums[3];
        for (Index i = 0; i < rows; i += N) {
          const Triple columns(right + i, rows);
          sums[0].add(load<N>(weighted + 3 * i), columns);
          sums[1].add(load<N>(weighted + 3 * i + N), columns);
          sums[2].add(load<N>(weighted + 3 * i + 2 * N), columns);
        }
        take_hessian(a, b, sums[0]), take_hessian(a + 1, b, sums[1]),
            take_hessian(a + 2, b, sums[2]);
      }
    }
  }

  static constexpr int N = kLanes<Real>;

  struct Triple {
    Pack<Real> first, second, third;

    Triple() : first(Pack<Real>::Zero()), second(first), third(first) {}
    Triple(const Real* from, Index stride)
        : first(load<N>(from)), second(load<N>(from + stride)), third(load<N>(from + 2 * stride)) {}
    void add(const Pack<Real>& factor, const Triple& other) {
      first += factor * other.first;
      second += factor * other.second;
      third += factor * other.third;
    }
    void reduce(Real* out) const { store_sums(out, first, second, third); }
  };

 private:
  RealArray<Real> weighted_;  // three columns, interleaved by register
};

}  // namespace hankelbit::detail
