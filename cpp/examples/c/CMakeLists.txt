cmake_minimum_required(VERSION 3.18)
project(locate LANGUAGES C)

if(HANKELBIT_SOURCE)
  add_subdirectory("${HANKELBIT_SOURCE}" hankelbit)
else()
  find_package(hankelbit 0.1 REQUIRED)
endif()

set(CMAKE_C_STANDARD 99)
set(CMAKE_C_EXTENSIONS OFF)

# One program for each header in this folder.
file(GLOB designs CONFIGURE_DEPENDS *.h)
foreach(design ${designs})
  get_filename_component(name ${design} NAME_WE)
  add_executable(locate_${name} locate.c)
  target_compile_definitions(locate_${name} PRIVATE DESIGN="${name}.h")
  target_link_libraries(locate_${name} PRIVATE hankelbit::c)
endforeach()

# And one for each radar, as `hankelbit header` writes them.
set(RADARS "${PROJECT_SOURCE_DIR}/radars" CACHE PATH "A folder of radars' headers")
file(GLOB radars CONFIGURE_DEPENDS "${RADARS}/*.h")
foreach(radar ${radars})
  get_filename_component(name ${radar} NAME_WE)
  add_executable(points_${name} points.c)
  target_include_directories(points_${name} PRIVATE "${RADARS}")
  target_compile_definitions(points_${name} PRIVATE RADAR="${name}.h")
  target_link_libraries(points_${name} PRIVATE hankelbit::c)
endforeach()
