find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-fcx-limited-range HANKELBIT_HAS_LIMITED_RANGE)

# One module per instruction set, each with hidden symbols: linked together, their copies of
# Eigen's inline functions would be merged.
function(add_core_module name)
  pybind11_add_module(${name} NO_EXTRAS double_precision.cpp single_precision.cpp
                      dense_instances.cpp module.cpp)
  target_link_libraries(${name} PRIVATE hankelbit::hankelbit Threads::Threads)
  target_compile_definitions(${name} PRIVATE HANKELBIT_MODULE=${name} EIGEN_MPL2_ONLY)
  target_compile_options(${name} PRIVATE ${ARGN} $<$<CONFIG:Release>:-O2>
                         $<$<BOOL:${HANKELBIT_HAS_LIMITED_RANGE}>:-fcx-limited-range>)
  hankelbit_warnings(${name})
  install(TARGETS ${name} LIBRARY DESTINATION hankelbit)
endfunction()

add_core_module(_core_baseline)

if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$" AND NOT MSVC
   AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  add_core_module(_core_avx2 -mavx2 -mfma -ffp-contract=fast)
  pybind11_add_module(_cpu NO_EXTRAS cpu.cpp)
  hankelbit_warnings(_cpu)
  install(TARGETS _cpu LIBRARY DESTINATION hankelbit)
endif()
