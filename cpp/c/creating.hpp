// Helpers that all parts of the C interface use. Include this header first, so that the pragma
// below applies to Eigen.
#pragma once

// Without exceptions, Eigen reports a full heap by asking operator new for too much. GCC removes
// that call as unused, and Eigen then writes to address 0, which on a microcontroller is memory.
#if defined(__GNUC__) && __GNUC__ >= 10 && !defined(__clang__) && !defined(__cpp_exceptions)
#pragma GCC optimize("no-allocation-dce")
#endif

#include <memory>
#include <new>
#include <vector>

#include "hankelbit/hankelbit.h"

namespace hankelbit::detail {

template <class From, class To>
void copy_if_given(const From* from, std::size_t size, std::vector<To>& to) {
  if (from != nullptr) to.assign(from, from + size);
}

/// Runs create(), which either returns an error message, or sets *made and returns nullptr.
/// Converts the outcome, including a failed allocation, to a status.
template <class Made, class Create>
hankelbit_status created(Made** made, const char** problem, [[maybe_unused]] const char* too_large,
                         Create create) {
  const char* unwanted;
  if (problem == nullptr) problem = &unwanted;
  if (made != nullptr) *made = nullptr;
#if defined(__cpp_exceptions) || defined(_CPPUNWIND)
  try {
    *problem = create();
  } catch (const std::bad_alloc&) {
    *problem = too_large;
    return HANKELBIT_OUT_OF_MEMORY;
  }
#else
  *problem = create();
#endif
  return *problem == nullptr ? HANKELBIT_OK : HANKELBIT_INVALID_SETUP;
}

}  // namespace hankelbit::detail
