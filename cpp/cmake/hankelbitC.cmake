# Defines hankelbit::c. It is compiled in the project that links it, with that project's toolchain
# and flags, so one installed package serves the host and every microcontroller.
function(hankelbit_add_c_library source_dir include_dir)
  add_library(hankelbit_c STATIC EXCLUDE_FROM_ALL "${source_dir}/hankelbit.cpp"
                                                  "${source_dir}/processor.cpp"
                                                  "${source_dir}/correlator.cpp")
  add_library(hankelbit::c ALIAS hankelbit_c)
  target_include_directories(hankelbit_c INTERFACE "${include_dir}")
  target_link_libraries(hankelbit_c PRIVATE hankelbit::hankelbit)
  # A project of C alone links with the C compiler, which leaves out the C++ runtime.
  foreach(runtime ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
    target_link_libraries(hankelbit_c INTERFACE $<$<LINK_LANGUAGE:C>:${runtime}>)
  endforeach()
  if(UNIX AND NOT DEFINED CMAKE_POSITION_INDEPENDENT_CODE)
    set_target_properties(hankelbit_c PROPERTIES POSITION_INDEPENDENT_CODE ON)
  endif()
endfunction()
