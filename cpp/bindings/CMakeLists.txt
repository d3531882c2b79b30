find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

if(MSVC)
  # /fp:precise, the default, forms no fused multiply-adds since Visual Studio 2022.
  set(avx2_options /arch:AVX2)
else()
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-fcx-limited-range HANKELBIT_HAS_LIMITED_RANGE)
  add_compile_options($<$<CONFIG:Release>:-O2>)
  set(kernel_options $<$<BOOL:${HANKELBIT_HAS_LIMITED_RANGE}>:-fcx-limited-range>)
  set(avx2_options -mavx2 -mfma -ffp-contract=fast)
  # GCC would clear and copy a register's worth in two halves, and stall when it loads the whole.
  check_cxx_compiler_flag("-mmove-max=256 -mstore-max=256" HANKELBIT_HAS_WIDE_MOVES)
  if(HANKELBIT_HAS_WIDE_MOVES)
    list(APPEND avx2_options -mmove-max=256 -mstore-max=256)
  endif()
endif()

# The glue knows pybind11 and not Eigen, so it is compiled once for every instruction set.
add_library(glue OBJECT module.cpp)
target_compile_features(glue PRIVATE cxx_std_17)
target_include_directories(glue PRIVATE ${PROJECT_SOURCE_DIR}/cpp/include)
target_link_libraries(glue PRIVATE pybind11::module)
set_target_properties(glue PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
hankelbit_options(glue)

# The kernels know Eigen and not Python. Files that use the same solvers are compiled as one.
set(completion kernels/completer.cpp kernels/hankel.cpp kernels/svt.cpp)
set_source_files_properties(${completion} PROPERTIES UNITY_GROUP completion)
set(chain kernels/chain.cpp kernels/frame.cpp kernels/detection.cpp kernels/multipath.cpp)
set_source_files_properties(${chain} PROPERTIES UNITY_GROUP chain)
set(dense kernels/signal.cpp kernels/joint.cpp)
set_source_files_properties(${dense} PROPERTIES UNITY_GROUP dense)
set(kernels ${completion} ${chain} ${dense} kernels/likelihood.cpp kernels/linalg_instances.cpp)

# Without fused multiply-adds, a seed gives the same layout in every module.
list(APPEND kernels kernels/design.cpp)
if(NOT MSVC)
  set_source_files_properties(kernels/design.cpp PROPERTIES COMPILE_OPTIONS -ffp-contract=off)
endif()

# One module per instruction set, each with hidden symbols: linked together, their copies of
# Eigen's inline functions would be merged.
function(add_core_module name)
  pybind11_add_module(${name} NO_EXTRAS ${kernels} $<TARGET_OBJECTS:glue>)
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  target_link_libraries(${name} PRIVATE hankelbit::hankelbit Threads::Threads)
  target_compile_definitions(${name} PRIVATE EIGEN_MPL2_ONLY)
  target_compile_options(${name} PRIVATE ${kernel_options} ${ARGN})
  hankelbit_options(${name})
  install(TARGETS ${name} LIBRARY DESTINATION hankelbit)
endfunction()

add_core_module(_core_baseline)

# Ask the compiler, since CMAKE_SYSTEM_PROCESSOR often names the host. GCC for Windows is left out
# because it does not align its stack for AVX registers.
include(CheckCXXSourceCompiles)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
check_cxx_source_compiles([[
  #if !(defined(__x86_64__) || defined(_M_X64)) || defined(_M_ARM64EC)
  #error
  #elif defined(__MINGW32__) && !defined(__clang__)
  #error
  #endif
  int x86_64;]] HANKELBIT_TARGETS_X86_64)
if(HANKELBIT_TARGETS_X86_64)
  add_core_module(_core_avx2 ${avx2_options})
  pybind11_add_module(_cpu NO_EXTRAS cpu.cpp)
  target_compile_features(_cpu PRIVATE cxx_std_17)
  hankelbit_options(_cpu)
  install(TARGETS _cpu LIBRARY DESTINATION hankelbit)
endif()
