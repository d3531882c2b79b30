// Converts estimates to dictionaries, keyed by the field names of Python's Estimate.
#pragma once

#include <algorithm>
#include <vector>

#include "kernels/engine.hpp"
#include "numpy_arrays.hpp"

namespace hankelbit::bindings {

/// The strings are interned once, so that a call neither builds nor compares strings.
struct Names {
  static py::str interned(const char* text) {
    return py::reinterpret_steal<py::str>(PyUnicode_InternFromString(text));
  }

  Names() {
    for (int s = 0; s <= static_cast<int>(kLastStatus); ++s) {
      statuses.append(interned(to_string(static_cast<Status>(s))));
    }
  }

  py::list statuses;
  py::str azimuth = interned("azimuth_deg"), azimuth_std = interned("azimuth_std_deg"),
          elevation = interned("elevation_deg"), elevation_std = interned("elevation_std_deg"),
          amplitudes = interned("amplitudes"), count = interned("n_targets"),
          status = interned("status"), noise_std = interned("noise_std"),
          iterations = interned("iterations"), residuals = interned("residuals"),
          completed = interned("_completed"), waves = interned("n_waves");
};

/// The names are never destroyed, because static destructors may run after the interpreter has shut
/// down.
inline const Names& names() {
  static const Names* const all = new Names;
  return *all;
}

template <class Real>
Real reported_noise(const Estimate<Real>& estimate) {
  return estimate.status == Status::invalid_input ? std::numeric_limits<Real>::quiet_NaN()
                                                  : estimate.noise_std;
}

/// Creates an array in `fields` for each member of Target. append() then fills the arrays in C
/// order.
template <class Real>
class TargetColumns {
 public:
  template <class Shape>
  TargetColumns(py::dict& fields, const Shape& shape)
      : azimuth_(column<Real>(fields, names().azimuth, shape)),
        azimuth_std_(column<Real>(fields, names().azimuth_std, shape)),
        elevation_(column<Real>(fields, names().elevation, shape)),
        elevation_std_(column<Real>(fields, names().elevation_std, shape)),
        amplitude_(column<std::complex<Real>>(fields, names().amplitudes, shape)) {}

  void append(const Target<Real>& target) {
    *azimuth_++ = target.azimuth_deg;
    *azimuth_std_++ = target.azimuth_std_deg;
    *elevation_++ = target.elevation_deg;
    *elevation_std_++ = target.elevation_std_deg;
    *amplitude_++ = target.amplitude;
  }

 private:
  template <class T, class Shape>
  static T* column(py::dict& fields, const py::str& name, const Shape& shape) {
    Contiguous<T> array(shape);
    fields[name] = array;
    return array.mutable_data();
  }

  Real *azimuth_, *azimuth_std_, *elevation_, *elevation_std_;
  std::complex<Real>* amplitude_;
};

template <class Real>
py::dict snapshot_fields(const typename kernels::Engine<Real>::Outcome& outcome,
                         Size completed_size) {
  const Names& name = names();
  const Estimate<Real>& estimate = outcome.estimate;
  py::dict fields;
  TargetColumns<Real> columns(fields, static_cast<Size>(estimate.targets.size()));
  for (const Target<Real>& target : estimate.targets) columns.append(target);
  fields[name.count] = estimate.targets.size();
  fields[name.status] = name.statuses[static_cast<std::size_t>(estimate.status)];
  fields[name.noise_std] = reported_noise(estimate);
  fields[name.iterations] = estimate.iterations;
  fields[name.waves] = estimate.waves;
  if (completed_size == 0) {
    fields[name.residuals] = py::none();
    fields[name.completed] = py::none();
  } else {
    fields[name.residuals] = to_array(*outcome.residuals);
    fields[name.completed] = Contiguous<std::complex<Real>>(completed_size, outcome.completed);
  }
  return fields;
}

/// Collects the results of a batch. Each thread stores its targets in its own list, because the
/// width of the output arrays is known only at the end.
template <class Real>
class BatchFields {
 public:
  BatchFields(Size batch, Size threads, Size completed_size)
      : completed_size_(completed_size),
        rows_(batch),
        lists_(threads),
        residuals_(completed_size > 0 ? batch : 0),
        completed_({batch, completed_size}),
        filled_(completed_.mutable_data()) {}

  /// Stores one snapshot's result. It may be called without the GIL.
  void record(Size row, Size thread, const typename kernels::Engine<Real>::Outcome& outcome) {
    const Estimate<Real>& estimate = outcome.estimate;
    std::vector<Target<Real>>& list = lists_[thread].targets;
    rows_[row] = {list.size(),
                  static_cast<int>(thread),
                  static_cast<int>(estimate.targets.size()),
                  estimate.iterations,
                  estimate.waves,
                  estimate.status,
                  reported_noise(estimate)};
    list.insert(list.end(), estimate.targets.begin(), estimate.targets.end());
    if (completed_size_ == 0) return;
    std::copy_n(outcome.completed, completed_size_, filled_ + row * completed_size_);
    residuals_[row] = *outcome.residuals;
  }

  /// Builds the arrays. Rows are padded with NaN to the largest number of targets, or to `width` if
  /// that is larger. Statuses are given as integers.
  py::dict fields(int width) const {
    constexpr Real nan = std::numeric_limits<Real>::quiet_NaN();
    const Target<Real> padding = {nan, nan, {nan, nan}, nan, nan};
    for (const Row& row : rows_) width = std::max(width, row.count);
    const Names& name = names();
    py::dict fields;
    TargetColumns<Real> columns(fields, std::vector<Size>{static_cast<Size>(rows_.size()), width});
    for (const Row& row : rows_) {
      const Target<Real>* found = lists_[row.thread].targets.data() + row.first;
      for (int k = 0; k < width; ++k) columns.append(k < row.count ? found[k] : padding);
    }
    fields[name.count] = column<std::int64_t>(&Row::count);
    fields[name.status] = column<std::int64_t>(&Row::status);
    fields[name.noise_std] = column<Real>(&Row::noise_std);
    fields[name.iterations] = column<std::int64_t>(&Row::iterations);
    fields[name.waves] = column<std::int64_t>(&Row::waves);
    py::list residuals;
    for (const std::vector<double>& history : residuals_) residuals.append(to_array(history));
    fields[name.residuals] = completed_size_ > 0 ? py::object(residuals) : py::none();
    fields[name.completed] = completed_size_ > 0 ? py::object(completed_) : py::none();
    return fields;
  }

 private:
  struct Row {
    std::size_t first;  // in the thread's list
    int thread, count, iterations, waves;
    Status status;
    Real noise_std;
  };
  // Each list has its own cache line, to avoid false sharing between threads.
  struct alignas(64) List {
    std::vector<Target<Real>> targets;
  };

  template <class T, class Member>
  Contiguous<T> column(Member Row::* member) const {
    Contiguous<T> array(static_cast<Size>(rows_.size()));
    T* next = array.mutable_data();
    for (const Row& row : rows_) *next++ = static_cast<T>(row.*member);
    return array;
  }

  Size completed_size_;
  std::vector<Row> rows_;
  std::vector<List> lists_;
  std::vector<std::vector<double>> residuals_;
  Contiguous<std::complex<Real>> completed_;
  std::complex<Real>* filled_;
};

}  // namespace hankelbit::bindings
