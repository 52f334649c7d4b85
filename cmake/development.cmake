# Settings for the project's own programs. None of them reaches a user's build.
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type" FORCE)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_library(outcore_development INTERFACE)
target_link_libraries(outcore_development INTERFACE outcore::outcore)
target_compile_options(outcore_development INTERFACE
  -Wall -Wextra -Wpedantic -Wconversion -Wshadow $<$<BOOL:${OUTCORE_WARNINGS_AS_ERRORS}>:-Werror>)

# outcore_add_program(<name> <source>...)
function(outcore_add_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE outcore_development)
endfunction()
