# The programs of each release must go on working. A folder here holds the code blocks of that
# release's docs, its examples, and the script that checked them. Never edit one: add a folder.
#
# A new warning does not fail them. To keep the check cheap, most are not optimised, and only the
# program of the README is built from the headers alone.
function(outcore_test_release version)
  set(folder ${CMAKE_CURRENT_SOURCE_DIR}/${version})

  file(GLOB pages ${folder}/docs/*.md)
  foreach(page IN LISTS pages)
    get_filename_component(name ${page} NAME_WE)
    file(READ ${page} text)
    if(text MATCHES "```cpp")
      set(page_options "")
      if(name STREQUAL README)
        set(page_options HEADER_ONLY)
      endif()
      outcore_test_page(released_${version}_${name} ${page} ${page_options})
      target_compile_options(released_${version}_${name} PRIVATE -w ${stop_source_flags})
    endif()
    if(text MATCHES "```console" AND OUTCORE_BUILD_COMMAND)
      add_test(NAME "released ${version}: the command in ${name}" COMMAND
        ${PROJECT_SOURCE_DIR}/tests/cli/check $<TARGET_FILE:outcore_command> page ${page})
    endif()
  endforeach()

  file(GLOB examples ${folder}/examples/*.cpp)
  foreach(example IN LISTS examples)
    get_filename_component(name ${example} NAME_WE)
    set(program released_${version}_${name})
    outcore_add_program(${program} ${example})
    target_compile_options(${program} PRIVATE -w -O0)
    if(name MATCHES "compare_joins|revenue_report") # Otherwise these run for longer than they compile.
      target_compile_options(${program} PRIVATE -O1)
    endif()
    set_target_properties(${program} PROPERTIES OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY ${version})
  endforeach()
  add_test(NAME "released ${version}: examples" COMMAND
    ${folder}/check_examples ${CMAKE_CURRENT_BINARY_DIR}/${version})
endfunction()

outcore_test_release(0.1)
