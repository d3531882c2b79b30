// Picks the model for a set-up, and holds it by value.
#pragma once

#include "hankelbit/array/line.hpp"
#include "hankelbit/array/plane.hpp"

namespace hankelbit::detail {

class AnyModel {
 public:
  AnyModel() = default;

  /// `setup` must have no problem().
  explicit AnyModel(const Setup& setup, Rim rim = Rim::wide) {
    if (setup.planar()) {
      model_ = std::make_unique<Plane>(setup, rim);
    } else {
      model_ = std::make_unique<Line>(setup);
    }
  }

  AnyModel(const AnyModel& other) : model_(other.model_ ? other.model_->clone() : nullptr) {}
  AnyModel(AnyModel&&) noexcept = default;
  AnyModel& operator=(const AnyModel& other) { return *this = AnyModel(other); }
  AnyModel& operator=(AnyModel&&) noexcept = default;

  Model& operator*() { return *model_; }
  const Model& operator*() const { return *model_; }
  Model* operator->() { return model_.get(); }
  const Model* operator->() const { return model_.get(); }
  std::size_t bytes() const { return model_ ? model_->bytes() : 0; }

 private:
  std::unique_ptr<Model> model_;
};

}  // namespace hankelbit::detail
