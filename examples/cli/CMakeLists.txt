include(dependencies.cmake)

outcore_add_program(outcore_command job.cpp script.cpp sql.cpp tables.cpp lines.cpp json_extract.cpp
  json_input.cpp json_output.cpp arguments.cpp main.cpp)
target_link_libraries(outcore_command PRIVATE outcore_command_dependencies)
target_compile_definitions(outcore_command PRIVATE OUTCORE_VERSION="${PROJECT_VERSION}")

set_target_properties(outcore_command PROPERTIES
  OUTPUT_NAME outcore RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# It is what users run, so it is tested as they get it, whatever the other programs are built with.
target_compile_options(outcore_command PRIVATE $<$<CONFIG:Release>:-O3>)

# Reading query.hpp and compiling its operators take most of the time, so the files share that work.
# Two groups keep two cores busy.
set_target_properties(outcore_command PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(job.cpp script.cpp sql.cpp tables.cpp PROPERTIES UNITY_GROUP plans)
set_source_files_properties(lines.cpp json_extract.cpp json_input.cpp json_output.cpp main.cpp
  PROPERTIES UNITY_GROUP others)

# CLI11 runs for a millisecond, and takes several times as long to compile with -O3.
set_source_files_properties(arguments.cpp PROPERTIES COMPILE_OPTIONS -O0)

# The command writes its own man page and completions. A cross build needs an emulator for that.
function(outcore_generate kind file folder)
  if(CMAKE_CROSSCOMPILING AND NOT CMAKE_CROSSCOMPILING_EMULATOR)
    return()
  endif()
  add_custom_command(TARGET outcore_command POST_BUILD BYPRODUCTS ${file}
    COMMAND outcore_command --generate ${kind} > ${file})
  if(OUTCORE_INSTALL)
    install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${file} DESTINATION ${folder})
  endif()
endfunction()
outcore_generate(man outcore.1 ${CMAKE_INSTALL_MANDIR}/man1)
outcore_generate(bash outcore ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
outcore_generate(zsh _outcore ${CMAKE_INSTALL_DATADIR}/zsh/site-functions)

if(OUTCORE_INSTALL)
  install(TARGETS outcore_command)
endif()
