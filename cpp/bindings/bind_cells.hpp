// What the health checks may do with a frame's cells: read them, and score them under a set-up.
#pragma once

#include <numeric>

#include "bind_radar.hpp"
#include "kernels/chain.hpp"

namespace hankelbit::bindings {

/// A read-only copy of the cells and their snapshots, which outlives the chain's frame.
struct CellTable {
  std::vector<Cell> rows;
  std::vector<Sample> snapshots;
  Size channels;

  CellTable select(const Contiguous<Size>& indices) const {
    CellTable chosen{{}, {}, channels};
    for (Size k = 0; k < indices.size(); ++k) {
      const Size index = indices.data()[k];
      chosen.rows.push_back(rows.at(std::size_t(index)));
      const Sample* snapshot = snapshots.data() + index * channels;
      chosen.snapshots.insert(chosen.snapshots.end(), snapshot, snapshot + channels);
    }
    return chosen;
  }

  CellTable strongest(Size count) const {
    Contiguous<Size> order(Size(rows.size()));
    Size* first = order.mutable_data();
    std::iota(first, first + order.size(), 0);
    std::stable_sort(first, first + order.size(),
                     [&](Size a, Size b) { return rows[a].snr_db > rows[b].snr_db; });
    return select(Contiguous<Size>(std::clamp<Size>(count, 0, order.size()), first));
  }
};

template <class T>
void def_column(py::class_<CellTable>& table, const char* name, T Cell::* member) {
  table.def_property_readonly(
      name, [member](const CellTable& cells) { return column(cells.rows, member); });
}

/// Selects hypotheses as if the cells held these snapshots and this noise, and had no I/Q images.
/// Returns the total cost, each cell's focus, and each echo's cell, direction and magnitude.
inline py::tuple score(kernels::Selector& selector, const CellTable& table,
                       const py::object& snapshots, const Contiguous<double>& noise_power) {
  if (noise_power.size() != Size(table.rows.size())) throw py::value_error("sizes differ");
  Cells cells;
  cells.rows = table.rows;
  for (Size k = 0; k < noise_power.size(); ++k) cells.rows[k].noise_power = noise_power.data()[k];
  assign(snapshots, cells.snapshots);
  cells.mirrors.resize(cells.snapshots.size());
  const radar::FrameEchoes* found = nullptr;
  without_gil([&](Size, const Interrupt& stop) { found = &selector.select(cells, stop); });
  return py::make_tuple(std::accumulate(found->costs.begin(), found->costs.end(), 0.0),
                        Contiguous<Sample>(Size(found->focus.size()), found->focus.data()),
                        column(found->echoes, &Echo::cell), column(found->echoes, &Echo::u),
                        column(found->echoes, &Echo::v), column(found->echoes, &Echo::magnitude));
}

inline void bind_cells(py::module_& module) {
  py::class_<CellTable> table(module, "Cells", py::module_local());
  table.def("select", &CellTable::select).def("strongest", &CellTable::strongest);
  table.def_property_readonly("snapshots", [](const CellTable& cells) {
    return Contiguous<Sample>({Size(cells.rows.size()), cells.channels}, cells.snapshots.data());
  });
  def_column(table, "range_bin", &Cell::range_bin);
  def_column(table, "doppler", &Cell::doppler);
  def_column(table, "distance", &Cell::distance);
  def_column(table, "walk", &Cell::walk);
  def_column(table, "snr_db", &Cell::snr_db);
  def_column(table, "noise_power", &Cell::noise_power);
  def_column(table, "buried", &Cell::buried);
  py::class_<kernels::Selector>(module, "HypothesisSelector", py::module_local())
      .def(py::init(&kernels::make_selector))
      .def("score", &score);
}

}  // namespace hankelbit::bindings
