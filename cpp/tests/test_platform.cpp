// Compiled without the precompiled header, so that the public headers meet Windows' macros.
#include <doctest/doctest.h>

// libstdc++ removes min and max when it is first included, and Microsoft's library does not.
#include <cstddef>

#undef min
#undef max
#undef near
#undef far
#undef small
#define min(a, b) ((a) < (b) ? (a) : (b))
#define max(a, b) ((a) > (b) ? (a) : (b))
#define near
#define far
#define small char

// Each header comes before those that include its contents, so that its own guard is needed.
// clang-format off
#include "hankelbit/setup.hpp"
#include "hankelbit/hankel.hpp"
#include "hankelbit/hankel_operator.hpp"
#include "hankelbit/masked_matrix.hpp"
#include "hankelbit/partial_svd.hpp"
#include "hankelbit/shrink.hpp"
#include "hankelbit/svt.hpp"
#include "hankelbit/esprit.hpp"
#include "hankelbit/iht.hpp"
#include "hankelbit/bound.hpp"
#include "hankelbit/estimator.hpp"
#include "hankelbit/complete.hpp"
#include "hankelbit/completer.hpp"
#include "hankelbit/processor.hpp"
#include "hankelbit/correlator.hpp"
#include "hankelbit/joint.hpp"
// clang-format on

TEST_CASE("the user's macros outlive the headers") { CHECK(max(min(1, 2), 0) == 1); }

// Elsewhere it is the compiler's own.
#if defined(__MINGW32__) && defined(__x86_64__)
#include "../bindings/cpu.hpp"

TEST_CASE("the test for AVX2 agrees with the compiler's") {
  CHECK(hankelbit::bindings::has_avx2_fma() ==
        (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")));
}
#endif
