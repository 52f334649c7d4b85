// Files and storage: raw, line and record files, runs, the buffer pool and the structures on it.
#pragma once

#include <outcore/io/as_stream.hpp>
#include <outcore/io/context.hpp>
#include <outcore/io/line_file.hpp>
#include <outcore/io/raw_file.hpp>
#include <outcore/io/record_file.hpp>
#include <outcore/storage/btree.hpp>
#include <outcore/storage/buffer_pool.hpp>
#include <outcore/storage/heap_file.hpp>
#include <outcore/storage/page_file.hpp>
#include <outcore/storage/run.hpp>
#include <outcore/storage/run_writer.hpp>
#include <outcore/storage/slotted_page.hpp>
#include <outcore/storage/store.hpp>
#include <outcore/storage/vector.hpp>
