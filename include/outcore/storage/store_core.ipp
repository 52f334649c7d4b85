// The bodies of store_core.hpp, which includes this file.
#pragma once

namespace outcore::detail {

OUTCORE_INLINE store_core::store_core(context& ctx, std::shared_ptr<shadow_file> file,
                                      std::size_t most_frames, std::string name, bool is_read_only)
    : ctx_(&ctx),
      file_(std::move(file)),
      pool_(ctx, file_, most_frames),
      name_(std::move(name)),
      is_read_only_(is_read_only) {
  if (const blob_ref stored = file_->catalog(); stored.size > 0) {
    const memory_block bytes(budget(), stored.size, cost_of_catalog(stored.size), catalog_purpose);
    read_blob(pool_, stored, bytes.bytes());
    catalog_.load(bytes.bytes());
  }
  if (!name_.empty() && !is_read_only_) {
    file_->discard_tail();
  }
}

OUTCORE_INLINE std::shared_ptr<store_core> store_core::shared_by(context& ctx) {
  std::shared_ptr<store_core> core = ctx.internals().temporary_store.lock();
  if (!core || core->pool_.has_failed()) {
    core = std::make_shared<store_core>(ctx, std::make_shared<shadow_file>(ctx, default_store_page),
                                        0, "", false);
    ctx.internals().temporary_store = core;
  }
  return core;
}

OUTCORE_INLINE std::shared_ptr<structure> store_core::open(const std::string& name,
                                                           const structure_type& type) {
  const auto found = structures().find(name);
  if (found == structures().end()) {
    if (is_read_only_) {
      fail<format_error>({name_, " holds nothing named '", name, "'"});
    }
    has_changes_ = true;
    catalog_.add(name, {.type = type});
    return catalog_.open(name);
  }
  if (found->second.shared->state.type != type) {
    fail<format_error>({"'", name, "' in ", (name_.empty() ? "a temporary store" : name_), " is ",
                        found->second.shared->state.type.describe(), ", not ", type.describe()});
  }
  return catalog_.open(name);
}

OUTCORE_INLINE bool store_core::remove(const std::string& name, bool may_have_blobs) {
  const auto found = structures().find(name);
  if (found == structures().end()) {
    return false;
  }
  if (found->second.shared.use_count() > 1) {
    fail<usage_error>({"cannot remove '", name, "' from its store: it is still open"});
  }
  clear(*found->second.shared, may_have_blobs);
  catalog_.remove(name);
  return true;
}

OUTCORE_INLINE void store_core::check_can_shrink(const page_array& pages, std::uint64_t size) {
  if (!pages.can_shrink(pool_, size)) {
    fail<usage_error>("cannot shrink a vector while an operator or a loop is reading its batches");
  }
}

OUTCORE_INLINE void store_core::clear(structure& target, bool may_have_blobs,
                                      std::exception_ptr* own_failure) {
  check_can_shrink(target.state.pages, 0);
  change(
      [&] {
        structure_state& state = target.state;
        ++target.version;
        if (state.type.is(structure_kind::heap_file) && may_have_blobs) {
          heap_pages(pool_, state).free_blobs();
        }
        state.pages.shrink(pool_, 0);
        tree_writer(pool_, state.tree).clear();
        state = {.type = state.type};
        pool_.next_epoch();
      },
      own_failure);
}

OUTCORE_INLINE void store_core::commit() {
  if (name_.empty()) {
    fail<usage_error>("a temporary store cannot be committed: open one by its path");
  }
  if (!has_changes_ && !pool_.has_failed()) {
    return;
  }
  check_cancelled();
  // Refuse to commit a catalog that is too large to be read back within this budget.
  budget().require(cost_of_catalog(catalog_.stored_size()), catalog_purpose);
  change([&] {
    catalog_.store(pool_, file_->catalog());
    pool_.flush();
    file_->commit();
  });
  has_changes_ = false;
}

OUTCORE_INLINE void store_core::verify() {
  pool_.flush();
  const memory_block page(budget(), pool_.page_size(), "a page");
  for (page_id id = 1; id < file_->end_page(); ++id) {
    ctx_->check_cancelled();
    guard([&] {
      if (file_->count_written(id, 1) > 0) {
        file_->start_reading(std::array{page_request{id, page.bytes()}});
        file_->finish_reading();
      }
    });
  }
}

}  // namespace outcore::detail
