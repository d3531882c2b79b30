// Where the entries of a MaskedMatrix are, in each of the layouts that its kernels read.
#pragma once

#include "hankelbit/linalg/antidiagonal_runs.hpp"

namespace hankelbit::detail {

struct MaskPattern {
  std::vector<int> row_slot;  // maps an entry's column-major index to its row-major one
  SparseRows by_column, by_row;

  AntidiagonalRuns forward, adjoint;  // empty unless the mask consists mostly of anti-diagonal runs

  explicit MaskPattern(const Mask& mask)
      : by_column(mask.transpose()), by_row(by_column.transposed(mask.rows(), row_slot)) {
    if (!AntidiagonalRuns::kHasKernel) return;
    // The kernel for runs is 1.6 times as fast for each value, but also multiplies the zeros that
    // fill incomplete runs. It is used only if there are few such zeros.
    constexpr double kMaxValuesPerEntry = 1.4;
    const auto entries = Index(row_slot.size());
    const Index last = mask.cols() - 1;
    AntidiagonalRuns runs(mask.rows(), mask.cols(), entries, [&](auto visit) {
      for_each([&](Index e, Index i, Index j) { visit(e, i, last - j); });
    });
    if (double(runs.values()) > kMaxValuesPerEntry * double(entries)) return;
    forward = std::move(runs);
    adjoint = {mask.cols(), mask.rows(), entries, [&](auto visit) {
                 for_each([&](Index e, Index i, Index j) { visit(e, last - j, i); });
               }};
  }

  template <class Visit>
  void for_each(Visit visit) const {
    for (Index i = 0; i < by_row.rows(); ++i) {
      for (Index e = by_row.start[i], end = by_row.start[i + 1]; e < end; ++e)
        visit(e, i, by_row.column(e));
    }
  }
};

}  // namespace hankelbit::detail
