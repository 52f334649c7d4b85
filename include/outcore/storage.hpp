// Includes everything for files and storage: raw, line and record files, runs, the buffer pool, and
// the vector, heap file and B+ tree that are built on the pool.
#pragma once

#include <outcore/context/context.hpp>
#include <outcore/io/line_file.hpp>
#include <outcore/io/raw_file.hpp>
#include <outcore/io/raw_view.hpp>
#include <outcore/io/record_file.hpp>
#include <outcore/spill/page_file.hpp>
#include <outcore/spill/run.hpp>
#include <outcore/spill/run_writer.hpp>
#include <outcore/storage/btree.hpp>
#include <outcore/storage/heap_file.hpp>
#include <outcore/storage/pages/slotted_page.hpp>
#include <outcore/storage/pool/buffer_pool.hpp>
#include <outcore/storage/store.hpp>
#include <outcore/storage/vector.hpp>
#include <outcore/stream/as_stream.hpp>
