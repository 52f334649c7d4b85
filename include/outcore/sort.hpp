// Includes everything for sorting, merging and searching, with the file formats, runs and stages
// that they use.
#pragma once

#include <outcore/io/line_file.hpp>
#include <outcore/io/raw_file.hpp>
#include <outcore/io/record_file.hpp>
#include <outcore/sort/kway_merger.hpp>
#include <outcore/sort/merge.hpp>
#include <outcore/sort/presorted.hpp>
#include <outcore/sort/run_generator.hpp>
#include <outcore/sort/search.hpp>
#include <outcore/sort/shuffle.hpp>
#include <outcore/sort/sort.hpp>
#include <outcore/sort/sorter.hpp>
#include <outcore/sort/top_k.hpp>
#include <outcore/spill/run_writer.hpp>
#include <outcore/stream/as_stream.hpp>
#include <outcore/stream/enumerate.hpp>
#include <outcore/stream/filter.hpp>
#include <outcore/stream/flat_map.hpp>
#include <outcore/stream/transform.hpp>
