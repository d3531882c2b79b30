// The sparse product that SVT needs for a Hankel matrix, whose mask is made of anti-diagonals:
//   out[i..i+3, :] += A[i..i+3, n − (i..i+3)] ∘ in[n − (i..i+3), :].
// If `in` is stored in reverse, a run of four entries on an anti-diagonal multiplies four
// consecutive values, so the run needs no broadcast and only one index. This kernel exists only for
// AVX in single precision; sparse_rows.hpp covers the other cases.
#pragma once

#include <utility>
#include <vector>

#include "hankelbit/linalg/sparse_rows.hpp"

namespace hankelbit::detail {

/// A block of kPanelWidth columns. Each column has a margin of zeros at both ends, and is stored
/// from last row to first if `reversed`.
class ColumnPanel {
 public:
  using Scalar = std::complex<float>;
  using RealScalar = float;
  static constexpr Index kRun = 4;

  explicit ColumnPanel(bool reversed = true) : reversed_(reversed) {}

  void resize(Index rows, Index /*cols*/ = kPanelWidth) {
    if (std::exchange(rows_, rows) != rows) values_.setZero(stride() * kPanelWidth);
  }
  void swap(ColumnPanel& other) { values_.swap(other.values_); }

  Index rows() const { return rows_; }
  Index cols() const { return kPanelWidth; }
  Index stride() const { return (rows_ + 3 * kRun - 1) / kRun * kRun; }
  Index size() const { return values_.size(); }
  Scalar* data() { return values_.data(); }
  const Scalar* data() const { return values_.data(); }
  Scalar& operator()(Index i, Index k) {
    return values_[k * stride() + kRun + (reversed_ ? rows_ - 1 - i : i)];
  }

  /// Sets column k, to zeros if `column` is null.
  HANKELBIT_SHARED_KERNEL void assign(Index k, const Scalar* column) {
    Scalar* to = data() + k * stride() + kRun;
    column != nullptr ? copy(column, to) : void(std::fill_n(to, rows_, Scalar()));
  }
  HANKELBIT_SHARED_KERNEL void read(Index k, Scalar* column) const {
    copy(data() + k * stride() + kRun, column);
  }

 private:
  void copy(const Scalar* from, Scalar* to) const {
    if (!reversed_) return void(std::copy_n(from, rows_, to));
    Eigen::Map<Vector<float>>(to, rows_) = Eigen::Map<const Vector<float>>(from, rows_).reverse();
  }

  bool reversed_;
  Index rows_ = -1;
  Vector<float> values_;
};

/// The sparsity pattern, for a product that reads a reversed panel and writes an upright one, or
/// the other way round.
struct AntidiagonalRuns {
  static constexpr int kRun = ColumnPanel::kRun;

  std::vector<int> end;     // for each group of four rows, the index past its last run
  std::vector<int> offset;  // for each run, its offset in the panel, in floats
  std::vector<int> slot;    // for each entry, its index among the runs' values

  AntidiagonalRuns() = default;

  /// for_each(visit) must call visit(entry, row, column) for each entry. Rows and columns are
  /// counted in the order in which the panels store them.
  template <class ForEach>
  AntidiagonalRuns(Index rows, Index cols, Index entries, ForEach for_each) : slot(entries) {
    const Index blocks = (rows + kRun - 1) / kRun, width = cols + kRun;
    std::vector<int> run(blocks * width);
    for_each(
        [runs = run.data(), slots = slot.data(), width](Index e, std::size_t i, std::size_t j) {
          const std::size_t cell = i / kRun * width + j + kRun - i % kRun;
          runs[cell] = 1, slots[e] = int(cell * kRun + i % kRun);
        });
    offset.resize(run.size() + 1), end.resize(blocks);
    int count = 0;
    for (Index block = 0, cell = 0; block < blocks; end[block++] = count) {
      // To avoid a branch, every offset is written, but `count` only advances past those in use.
      for (Index start = 0; start < width; ++start, ++cell) {
        offset[count] = int(2 * start);
        count += std::exchange(run[cell], count);
      }
    }
    offset.resize(count);
    for (int& place : slot)
      place = run[unsigned(place) / kRun] * kRun + int(unsigned(place) % kRun);
  }

  Index values() const { return kRun * Index(offset.size()); }

#if !defined(EIGEN_VECTORIZE_AVX)
  static constexpr bool kHasKernel = false;
  void multiply(const Vector<float>&, const ColumnPanel&, ColumnPanel&, bool) const;
#else
  static constexpr bool kHasKernel = true;

  /// Sets out = A·in, or conj(A)·in if `conjugate`.
  HANKELBIT_SHARED_KERNEL void multiply(const Vector<float>& entries, const ColumnPanel& in,
                                        ColumnPanel& out, bool conjugate) const {
    const Index from_stride = 2 * in.stride(), to_stride = 2 * out.stride();
    const float *panel = reals_of(in.data()), *value = reals_of(entries.data());
    float* target = reals_of(out.data() + kRun);
    const int* index = offset.data();
    for (const int last : end) {
      __m256 like[kPanelWidth], crossed[kPanelWidth];
      HANKELBIT_UNROLL
      for (int k = 0; k < kPanelWidth; ++k) like[k] = crossed[k] = _mm256_setzero_ps();
      for (; index < offset.data() + last; ++index, value += 2 * kRun) {
        const __m256 run = _mm256_loadu_ps(value), turned = swapped(run);
        HANKELBIT_UNROLL
        for (int k = 0; k < kPanelWidth; ++k)
          multiply_add(run, turned, panel + *index + k * from_stride, like[k], crossed[k]);
      }
      HANKELBIT_UNROLL
      for (int k = 0; k < kPanelWidth; ++k)
        _mm256_storeu_ps(target + k * to_stride, complex_sum(like[k], crossed[k], conjugate));
      target += 2 * kRun;
    }
  }
#endif
};

}  // namespace hankelbit::detail
