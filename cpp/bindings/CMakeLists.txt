find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

# pip installs Eigen and pybind11 into a new temporary folder for every build, and a new include
# path would make every object file out of date. The build therefore uses its own copy of their
# headers. configure_file rewrites a copy only when its content has changed.
function(use_copied_headers target folder)
  set(copies ${CMAKE_CURRENT_BINARY_DIR}/headers)
  list(TRANSFORM ARGN REPLACE "(.+)" "${folder}/\\1/*" OUTPUT_VARIABLE patterns)
  file(GLOB_RECURSE headers RELATIVE "${folder}" ${patterns})
  foreach(header ${headers})
    configure_file("${folder}/${header}" "${copies}/${header}" COPYONLY)
  endforeach()
  if(headers)
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${copies}")
  endif()
endfunction()
get_target_property(eigen_folder Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
use_copied_headers(Eigen3::Eigen "${eigen_folder}" Eigen)
use_copied_headers(pybind11::pybind11_headers "${pybind11_INCLUDE_DIR}" pybind11)

if(MSVC)
  # /fp:precise, the default, forms no fused multiply-adds since Visual Studio 2022.
  set(avx2_options /arch:AVX2)
else()
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-fcx-limited-range HANKELBIT_HAS_LIMITED_RANGE)
  add_compile_options($<$<CONFIG:Release>:-O2>)
  set(kernel_options $<$<BOOL:${HANKELBIT_HAS_LIMITED_RANGE}>:-fcx-limited-range>)
  set(avx2_options -mavx2 -mfma -ffp-contract=fast)
  # By default GCC clears and copies 32 bytes as two halves, which stalls a later load of all 32.
  check_cxx_compiler_flag("-mmove-max=256 -mstore-max=256" HANKELBIT_HAS_WIDE_MOVES)
  if(HANKELBIT_HAS_WIDE_MOVES)
    list(APPEND avx2_options -mmove-max=256 -mstore-max=256)
  endif()
endif()

# GCC's garbage collector finds little to free among Eigen's templates. Delaying it saves compile
# time and leaves the code unchanged, but each compiler may then take about 2 GB of memory.
cmake_host_system_information(RESULT memory_mib QUERY TOTAL_PHYSICAL_MEMORY)
cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
math(EXPR needed_mib "2000 * (${cores} + 2)") # Ninja runs two more jobs than there are cores.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND memory_mib GREATER needed_mib)
  add_compile_options(--param=ggc-min-heapsize=1000000)
endif()

# The glue includes pybind11 but not Eigen, so one object file serves every instruction set.
add_library(glue OBJECT module.cpp)
target_compile_features(glue PRIVATE cxx_std_17)
target_include_directories(glue PRIVATE ${PROJECT_SOURCE_DIR}/cpp/include)
target_link_libraries(glue PRIVATE pybind11::module)
set_target_properties(glue PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
hankelbit_options(glue)

# The kernels include Eigen but not Python. Files that use the same solvers are compiled as one.
# linalg_instances.cpp must be the first of its unit to include linalg_instances.hpp.
set(dense kernels/linalg_instances.cpp kernels/completer.cpp kernels/hankel.cpp kernels/svt.cpp
          kernels/signal.cpp kernels/joint.cpp)
set_source_files_properties(${dense} PROPERTIES UNITY_GROUP dense)
set(chain kernels/chain.cpp kernels/frame.cpp kernels/detection.cpp kernels/multipath.cpp)
set_source_files_properties(${chain} PROPERTIES UNITY_GROUP chain)
set(estimators ${dense} kernels/likelihood.cpp)
set(kernels ${estimators} ${chain})

# Without fused multiply-adds, a seed gives the same layout in every module.
list(APPEND kernels kernels/design.cpp)
if(NOT MSVC)
  set_source_files_properties(kernels/design.cpp PROPERTIES COMPILE_OPTIONS -ffp-contract=off)
endif()

# Each instruction set gets a module of its own, with hidden symbols. In one binary, the linker would
# merge the two versions of Eigen's inline functions.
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

# The compiler is asked for its target, since CMAKE_SYSTEM_PROCESSOR often names the host. GCC for
# Windows gets no AVX2 module, because it does not align its stack for AVX registers.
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

  # Here the baseline module is only the fallback for processors without AVX2, so it is compiled
  # cheaply: with less optimisation, and as two units, the estimators and the chain. Where the
  # baseline is the only module, or the one that this machine will run, it stays fully optimised.
  if(NOT CMAKE_CROSSCOMPILING AND NOT MSVC)
    include(CheckCXXSourceRuns)
    unset(CMAKE_TRY_COMPILE_TARGET_TYPE)
    check_cxx_source_runs([[
      int main() { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }]]
      HANKELBIT_HOST_LACKS_AVX2)
  endif()
  option(HANKELBIT_FAST_FALLBACK "Optimise the module for x86-64 without AVX2 fully"
         ${HANKELBIT_HOST_LACKS_AVX2})
  if(NOT HANKELBIT_FAST_FALLBACK AND NOT MSVC)
    list(LENGTH estimators first_unit_size)
    set_target_properties(_core_baseline PROPERTIES UNITY_BUILD_MODE BATCH
                                                    UNITY_BUILD_BATCH_SIZE ${first_unit_size})
    target_compile_options(_core_baseline PRIVATE $<$<CONFIG:Release>:-O1>)
    target_compile_definitions(_core_baseline PRIVATE HANKELBIT_NO_FORCED_INLINING)
  endif()

  pybind11_add_module(_cpu NO_EXTRAS cpu.cpp)
  target_compile_features(_cpu PRIVATE cxx_std_17)
  hankelbit_options(_cpu)
  install(TARGETS _cpu LIBRARY DESTINATION hankelbit)
endif()
