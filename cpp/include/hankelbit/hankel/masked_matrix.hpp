// A matrix that is zero outside a fixed mask, as an operator on blocks of columns. It holds SVT's
// dual variable Y. The entries are stored both by rows and by columns, so that Y·v and Yᴴ·u both
// read contiguous memory, with one multiplication for each entry on the mask. With AVX in single
// precision, a mask of anti-diagonals is stored as runs instead (see linalg/antidiagonal_runs.hpp).
#pragma once

#include <memory>

#include "hankelbit/hankel/mask_pattern.hpp"

namespace hankelbit {

/// An Operator, as RitzBlock defines it. Vectors of values list the entries on the mask in
/// row-major order. The object holds scratch space, so each thread needs its own.
template <class Real>
class MaskedMatrix {
 public:
  explicit MaskedMatrix(const Mask& mask) : pattern_(std::make_shared<detail::MaskPattern>(mask)) {}

  /// Shares the mask of a matrix in another precision, and not its values.
  template <class Other>
  explicit MaskedMatrix(const MaskedMatrix<Other>& other) : pattern_(other.pattern_) {}

  Index rows() const { return by_row().rows(); }
  Index cols() const { return by_column().rows(); }
  Index entries() const { return static_cast<Index>(pattern_->row_slot.size()); }

  template <class Dense>
  Vector<Real> gather(const Dense& matrix) const {
    Vector<Real> values(entries());
    // The loop runs by columns, because the dense matrix is column-major.
    const detail::SparseRows& pattern = by_column();
    const int* slot = pattern_->row_slot.data();
    std::complex<Real>* to = values.data();
    for (Index j = 0; j < pattern.rows(); ++j) {
      for (Index e = pattern.start[j], end = pattern.start[j + 1]; e < end; ++e) {
        to[slot[e]] = matrix(pattern.column(e), j);
      }
    }
    return values;
  }

  void assign(const Vector<Real>& values) { assign<Real>(values); }

  template <class From>
  void assign(const Vector<From>& values) {
    if constexpr (kHasRuns) {
      if (by_runs()) return assign_runs(values);
    }
    convert_all(values, exact_.forward);
    exact_.adjoint.resize(entries());
    const std::complex<Real>* from = exact_.forward.data();
    std::complex<Real>* to = exact_.adjoint.data();
    const int* slot = pattern_->row_slot.data();
    const Index count = entries();
    HANKELBIT_UNROLL
    for (Index e = 0; e < count; ++e) std::memcpy(to + e, from + slot[e], sizeof *to);
    rough_is_stale_ = true;
  }

  Matrix<Real> dense() const {
    Matrix<Real> matrix = Matrix<Real>::Zero(rows(), cols());
    pattern_->for_each([&](Index e, Index i, Index j) {
      matrix(i, j) = by_runs() ? std::complex<Real>(runs_.forward[pattern_->forward.slot[e]])
                               : exact_.forward[e];
    });
    return matrix;
  }

  /// values -= left·rightᴴ on the mask.
  HANKELBIT_SHARED_KERNEL void subtract_product(const Matrix<Real>& left, const Matrix<Real>& right,
                                                Vector<Real>& values) const {
#if defined(EIGEN_VECTORIZE_AVX)
    if constexpr (std::is_same_v<Real, float>) {
      detail::Panel<float> lefts, rights;
      for (Index first = 0; first < left.cols(); first += detail::kPanelWidth) {
        to_panel(left, first, lefts);
        to_panel(right, first, rights);
        by_row().subtract_product_avx(lefts, rights, values);
      }
      return;
    }
#endif
    Real* out = reinterpret_cast<Real*>(values.data());
    const detail::SparseRows& pattern = by_row();
    const int* start = pattern.start.data();
    // Each pass subtracts two rank-one terms. If the rank is odd, the last is paired with zero.
    for (Index k = 0; k < left.cols(); k += 2) {
      const Index next = std::min(k + 1, left.cols() - 1);
      const Real* first = reinterpret_cast<const Real*>(right.col(k).data());
      const Real* second = reinterpret_cast<const Real*>(right.col(next).data());
      for (Index i = 0, count = rows(); i < count; ++i) {
        const std::complex<Real> a = left(i, k), b = next > k ? left(i, next) : Real(0);
        const Pair a_real(a.real(), a.imag()), a_imag(a.imag(), -a.real());
        const Pair b_real(b.real(), b.imag()), b_imag(b.imag(), -b.real());
        for (Index e = start[i], end = start[i + 1]; e < end; ++e) {
          const Index j = 2 * pattern.column(e);
          detail::store(out + 2 * e, detail::load<2>(out + 2 * e) - a_real * first[j] -
                                         a_imag * first[j + 1] - b_real * second[j] -
                                         b_imag * second[j + 1]);
        }
      }
    }
  }

  void apply(const Matrix<Real>& block, Matrix<Real>& out) {
    if constexpr (kHasRuns) {
      if (by_runs())
        return by_column_panel(block, runs_.in, out, runs_.between, [&] { multiply_runs(); });
    }
    by_panel(exact_, block, rows(), out,
             [&] { by_row().multiply(exact_.forward, exact_.in, exact_.out); });
  }

  void apply_adjoint(const Matrix<Real>& block, Matrix<Real>& out) {
    if constexpr (kHasRuns) {
      if (by_runs())
        return by_column_panel(block, runs_.between, out, runs_.out, [&] { multiply_runs_back(); });
    }
    by_panel(exact_, block, cols(), out,
             [&] { by_column().multiply(exact_.adjoint, exact_.in, exact_.out, true); });
  }

  /// See RitzBlock. The block stays in the kernel's layout throughout, and a `rough` run is in
  /// single precision, which is twice as fast.
  template <class Recurrence>
  void iterate_normal(Matrix<Real>& block, bool rough, Recurrence recurrence) {
    if constexpr (kHasRuns) {
      if (by_runs()) {
        return by_column_panel(block, runs_.in, block, runs_.in, [&] {
          recurrence(runs_.in, runs_.out, runs_.earlier,
                     [&] { multiply_runs(), multiply_runs_back(); });
        });
      }
    }
    const auto run = [&](auto& side) {
      by_panel(side, block, cols(), block, [&] {
        recurrence(side.in, side.out, side.earlier, [&] {
          by_row().multiply(side.forward, side.in, side.between);
          by_column().multiply(side.adjoint, side.between, side.out, true);
        });
        side.out.swap(side.in);
      });
    };
    if (!rough || std::is_same_v<Real, float>) return run(exact_);
    if (rough_is_stale_) {
      convert_all(exact_.forward, rough_.forward);
      convert_all(exact_.adjoint, rough_.adjoint);
      rough_is_stale_ = false;
    }
    run(rough_);
  }

 private:
  template <class>
  friend class MaskedMatrix;

  static constexpr bool kHasRuns =
      detail::AntidiagonalRuns::kHasKernel && std::is_same_v<Real, float>;

  using Pair = detail::Pack<Real, 2>;

  const detail::SparseRows& by_row() const { return pattern_->by_row; }
  const detail::SparseRows& by_column() const { return pattern_->by_column; }

  template <class Precision>
  struct Values {
    Vector<Precision> forward, adjoint;
    detail::Panel<Precision> in, between, out, earlier;
  };

  // The values and panels for the AntidiagonalRuns kernel.
  struct RunValues {
    Vector<float> forward, adjoint;
    detail::ColumnPanel in, between{false}, out, earlier;
  };

  bool by_runs() const { return kHasRuns && !pattern_->forward.end.empty(); }

  template <class From>
  HANKELBIT_KERNEL void assign_runs(const Vector<From>& values) {
    if (runs_.forward.size() == 0) {
      runs_.forward.setZero(pattern_->forward.values());
      runs_.adjoint.setZero(pattern_->adjoint.values());
    }
    const std::complex<From>* from = values.data();
    std::complex<float>*forward = runs_.forward.data(), *adjoint = runs_.adjoint.data();
    const int *ahead = pattern_->forward.slot.data(), *back = pattern_->adjoint.slot.data();
    const Index count = values.size();
    HANKELBIT_UNROLL_BY_4
    for (Index e = 0; e < count; ++e) {
      const detail::Pack<float, 2> value =
          detail::convert<float>(detail::load<2>(detail::reals_of(from + e)));
      std::memcpy(detail::reals_of(forward + ahead[e]), value.data(), sizeof value);
      std::memcpy(detail::reals_of(adjoint + back[e]), value.data(), sizeof value);
    }
  }

  void multiply_runs() {
    pattern_->forward.multiply(runs_.forward, runs_.in, runs_.between, false);
  }
  void multiply_runs_back() {
    pattern_->adjoint.multiply(runs_.adjoint, runs_.between, runs_.out, true);
  }

  // For each group of kPanelWidth columns, loads `in`, calls product(), and copies `result` to
  // `out`.
  template <class Product>
  void by_column_panel(const Matrix<Real>& block, detail::ColumnPanel& in, Matrix<Real>& out,
                       detail::ColumnPanel& result, Product product) {
    runs_.in.resize(cols()), runs_.between.resize(rows()), runs_.out.resize(cols());
    out.resize(result.rows(), block.cols());
    for (Index first = 0; first < block.cols(); first += detail::kPanelWidth) {
      const Index used = std::min<Index>(detail::kPanelWidth, block.cols() - first);
      for (Index k = 0; k < detail::kPanelWidth; ++k)
        in.assign(k, k < used ? &block(0, first + k) : nullptr);
      product();
      for (Index k = 0; k < used; ++k) result.read(k, &out(0, first + k));
    }
  }

  template <int N, class From, class To>
  static void copy(const std::complex<From>* from, std::complex<To>* to) {
    if constexpr (std::is_same_v<From, To>) {
      std::memcpy(to, from, N * sizeof *to);
    } else {
      detail::store(detail::reals_of(to),
                    detail::convert<To>(detail::load<2 * N>(detail::reals_of(from))));
    }
  }

  template <class From, class To>
  HANKELBIT_KERNEL static void convert_all(const Vector<From>& values, Vector<To>& converted) {
    converted.resize(values.size());
    const std::complex<From>* from = values.data();
    std::complex<To>* to = converted.data();
    const Index size = values.size();
    if constexpr (std::is_same_v<From, To>) {
      std::copy_n(from, size, to);
    } else {
      constexpr int kStep = (detail::kLanes<double> + 1) / 2;
      Index e = 0;
      for (; e + kStep <= size; e += kStep) copy<kStep>(from + e, to + e);
      for (; e < size; ++e) copy<1>(from + e, to + e);
    }
  }

  // Copies kPanelWidth columns, starting at `first`. Columns beyond the block's last become zero.
  template <class Precision>
  HANKELBIT_SHARED_KERNEL static void to_panel(const Matrix<Real>& block, Index first,
                                               detail::Panel<Precision>& panel) {
    constexpr Index width = detail::kPanelWidth;
    const Index used = std::min(width, block.cols() - first), length = block.rows();
    panel.resize(length, width);
    if (used < width) panel.setZero();
    for (Index k = 0; k < used; ++k) {
      const auto* from = &block(0, first + k);
      auto* to = &panel(0, k);
      HANKELBIT_UNROLL_BY_4
      for (Index i = 0; i < length; ++i) copy<1>(from + i, to + width * i);
    }
  }

  template <class Precision, class Product>
  HANKELBIT_KERNEL void by_panel(Values<Precision>& side, const Matrix<Real>& block, Index out_rows,
                                 Matrix<Real>& out, Product product) {
    constexpr Index width = detail::kPanelWidth;
    side.between.resize(rows(), width);
    side.out.resize(out_rows, width);
    out.resize(out_rows, block.cols());
    for (Index first = 0; first < block.cols(); first += width) {
      const Index used = std::min(width, block.cols() - first);
      to_panel(block, first, side.in);
      product();
      for (Index k = 0; k < used; ++k) {
        const auto* from = &side.out(0, k);
        auto* to = &out(0, first + k);
        HANKELBIT_UNROLL_BY_4
        for (Index i = 0; i < out_rows; ++i) copy<1>(from + width * i, to + i);
      }
    }
  }

  std::shared_ptr<const detail::MaskPattern> pattern_;
  Values<Real> exact_;
  Values<float> rough_;
  RunValues runs_;
  bool rough_is_stale_ = true;
};

}  // namespace hankelbit
