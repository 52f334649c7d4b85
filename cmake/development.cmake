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

# The command links these bodies, so they are optimised whatever the other programs are built with.
target_link_libraries(outcore_compiled PRIVATE outcore_development)
target_compile_options(outcore_compiled PRIVATE $<$<CONFIG:Release>:-O2>)
set_target_properties(outcore_compiled PROPERTIES CXX_EXTENSIONS OFF EXPORT_COMPILE_COMMANDS ON)

# outcore_add_program(<name> [HEADER_ONLY] <source>...) links outcore::compiled, or with HEADER_ONLY,
# builds the program as most users do.
function(outcore_add_program name)
  cmake_parse_arguments(PARSE_ARGV 1 program HEADER_ONLY "" "")
  add_executable(${name} ${program_UNPARSED_ARGUMENTS})
  target_link_libraries(${name} PRIVATE outcore_development)
  if(NOT program_HEADER_ONLY)
    target_link_libraries(${name} PRIVATE outcore::compiled)
  endif()
endfunction()
