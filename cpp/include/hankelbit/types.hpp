// Types that every part of the core shares.
#pragma once

#include <Eigen/Core>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <type_traits>

#include "hankelbit/status.hpp"

namespace hankelbit {

using Index = Eigen::Index;

template <class Real>
using Matrix = Eigen::Matrix<std::complex<Real>, Eigen::Dynamic, Eigen::Dynamic>;
template <class Real>
using Vector = Eigen::Matrix<std::complex<Real>, Eigen::Dynamic, 1>;
template <class Real>
using RealMatrix = Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic>;
template <class Real>
using RealArray = Eigen::Array<Real, Eigen::Dynamic, 1>;
using Mask = Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic>;

inline constexpr double kPi = 3.14159265358979323846;

namespace detail {

inline bool requested(const Interrupt& interrupt) { return interrupt && interrupt(); }

/// An optional value on the heap, which is copied with its owner. Absent, it costs one pointer.
template <class T>
struct Boxed : std::unique_ptr<T> {
  Boxed() = default;
  Boxed(const Boxed& other) : std::unique_ptr<T>(other ? new T(*other) : nullptr) {}
  Boxed(Boxed&&) noexcept = default;
  Boxed& operator=(const Boxed& other) { return *this = Boxed(other); }
  Boxed& operator=(Boxed&&) noexcept = default;

  std::size_t bytes() const { return *this ? sizeof(T) + (*this)->bytes() : 0; }
};

template <class... Containers>
std::size_t heap_bytes(const Containers&... containers) {
  return (... + (static_cast<std::size_t>(containers.size()) * sizeof(*containers.data())));
}

/// The real and imaginary parts of a plain complex matrix as one real vector. Eigen vectorises
/// norms and real scalings of this view, but not of the matrix itself.
template <class Plain>
auto parts(Plain& values) {
  using Real = typename Plain::RealScalar;
  using Part = std::conditional_t<std::is_const_v<Plain>, const Real, Real>;
  using Column = Eigen::Matrix<Real, Eigen::Dynamic, 1>;
  using Mapped = std::conditional_t<std::is_const_v<Plain>, const Column, Column>;
  return Eigen::Map<Mapped>(reinterpret_cast<Part*>(values.data()), 2 * values.size());
}

/// The largest magnitude of any real or imaginary part, or 1 if all are zero or denormal. Dividing
/// by it keeps squares finite.
template <class Plain>
auto unit_of(const Plain& values) {
  using Real = typename Plain::RealScalar;
  if (values.size() == 0) return Real(1);
  const Real peak = parts(values).cwiseAbs().maxCoeff();
  return peak >= (std::numeric_limits<Real>::min)() ? peak : Real(1);
}

}  // namespace detail
}  // namespace hankelbit
