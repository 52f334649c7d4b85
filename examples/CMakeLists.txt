foreach(example bed_overlaps compare_joins connected_components count_kmers demo inverted_index line_index
    revenue_report sort_by_hand sort_lines sort_structs sort_with_strings time_forward
    trades_and_quotes)
  outcore_add_program(${example} ${example}.cpp)
endforeach()

if(TARGET outcore::mpi)
  outcore_add_program(mpi_sort mpi_sort.cpp)
  target_link_libraries(mpi_sort PRIVATE outcore::mpi)
endif()

# CI does not optimise the examples, but these two would then take longer to run than to compile.
if(CMAKE_CXX_FLAGS_RELEASE MATCHES -O0)
  target_compile_options(compare_joins PRIVATE -O1)
  target_compile_options(revenue_report PRIVATE -O1)
endif()
