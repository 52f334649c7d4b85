foreach(example compare_joins demo inverted_index line_index revenue_report sort_by_hand sort_lines
    sort_structs sort_with_strings)
  outcore_add_program(${example} ${example}.cpp)
endforeach()

if(OUTCORE_BUILD_COMMAND)
  add_custom_target(demo_programs)
  add_dependencies(demo_programs demo outcore_command)
endif()

# Its loop join tries every pair, which takes minutes where the others are not optimised.
target_compile_options(compare_joins PRIVATE $<$<CONFIG:Release>:-O3>)
