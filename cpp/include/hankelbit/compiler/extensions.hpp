// The extensions of GCC and Clang that the core uses. Each use has an alternative in standard C++
// for other compilers. HANKELBIT_STANDARD_ONLY selects the alternatives, so that GCC and Clang can
// test them too.
#pragma once

#if defined(__GNUC__) && !defined(HANKELBIT_STANDARD_ONLY)
#define HANKELBIT_GNU
#endif

// HANKELBIT_KERNEL inlines every call inside a hot function, because compilers stop inlining
// Eigen's expression templates in a large translation unit. The macro is empty under a sanitizer,
// where the inlining takes many minutes, and when optimising for size. A build can also define
// HANKELBIT_NO_FORCED_INLINING to compile sooner and run slower.
#if defined(HANKELBIT_GNU) && !defined(__SANITIZE_ADDRESS__) && !defined(__OPTIMIZE_SIZE__) && \
    !defined(HANKELBIT_NO_FORCED_INLINING)
#define HANKELBIT_KERNEL __attribute__((flatten))
#else
#define HANKELBIT_KERNEL
#endif

#if defined(HANKELBIT_GNU)
#define HANKELBIT_NOINLINE __attribute__((noinline))
// At -O2, GCC leaves short loops rolled and their accumulators in memory.
#define HANKELBIT_UNROLL _Pragma("GCC unroll 16")
#define HANKELBIT_UNROLL_BY_4 _Pragma("GCC unroll 4")
#else
#define HANKELBIT_NOINLINE
#define HANKELBIT_UNROLL
#define HANKELBIT_UNROLL_BY_4
#endif

// Marks a kernel that is compiled once and called, rather than inlined into other kernels.
#define HANKELBIT_SHARED_KERNEL HANKELBIT_KERNEL HANKELBIT_NOINLINE
