// The bodies of page_map.hpp, which includes this file.
#pragma once

namespace outcore::detail {

OUTCORE_INLINE map_entry& page_map::edit(page_id page) {
  const auto [leaf, entry] = locate(page);
  leaf->is_dirty = true;
  return *entry;
}

OUTCORE_INLINE const map_roots& page_map::seal() {
  for (std::size_t level = 0; level < roots_.size(); ++level) {
    for (node& each : nodes_) {
      if (each.name.level == level) {
        write(each);
      }
    }
  }
  for (node& each : nodes_) {
    make_stale(each.entries);
  }
  make_stale(roots_);
  return roots_;
}

OUTCORE_INLINE void page_map::drop_cache() {
  while (nodes_.size() > uncounted_nodes) {
    evict_one();
  }
  return_heap_to_system(memory_.size());
  memory_.resize(0);
}

OUTCORE_INLINE void page_map::make_stale(std::span<map_entry> entries) noexcept {
  for (map_entry& entry : entries) {
    entry.place_and_bit = entry.place();
  }
}

OUTCORE_INLINE std::pair<page_map::node*, map_entry*> page_map::locate(page_id page) {
  if (last_leaf_ == nullptr || page - last_first_ >= fan_out_) {
    std::uint64_t tree = 0;
    std::uint64_t offset = page;
    for (std::uint64_t pages = fan_out_; offset >= pages; pages *= fan_out_) {
      offset -= pages;
      if (++tree == roots_.size()) {
        fail<format_error>({"page ", page, " is beyond what a store can hold"});
      }
    }
    last_leaf_ = &find({tree, 0, offset / fan_out_});
    last_first_ = page - (offset % fan_out_);
  }
  return {last_leaf_, &last_leaf_->entries[page - last_first_]};
}

OUTCORE_INLINE page_map::node& page_map::find(const node_name& name) {
  if (const auto found = index_.find(name.packed()); found != index_.end()) {
    found->second->was_used = true;
    return *found->second;
  }

  node* parent = nullptr;
  map_entry* self = &roots_[name.tree];
  if (name.level < name.tree) {
    parent = &find({name.tree, name.level + 1, name.index / fan_out_});
    self = &parent->entries[name.index % fan_out_];
    ++parent->children;
  }
  make_room();

  node& loaded = nodes_.emplace_back(node{name, read(*self), parent, self});
  index_.emplace(name.packed(), &loaded);
  return loaded;
}

OUTCORE_INLINE std::vector<map_entry> page_map::read(const map_entry& self) {
  std::vector<map_entry> entries(fan_out_);
  if (self.place() != no_place) {
    file_->read_unaligned(self.place(), std::as_writable_bytes(std::span(entries)));
    file_->verify(self.place(), std::as_bytes(std::span(entries)), self.checksum);
  }
  if (!self.is_fresh()) {
    make_stale(entries);
  }
  return entries;
}

OUTCORE_INLINE void page_map::write(node& chosen) {
  if (std::exchange(chosen.is_dirty, false)) {
    const byte_span content = std::as_bytes(std::span(chosen.entries));
    file_->write_unaligned(chosen.self->prepare(*places_, content), content);
    if (chosen.parent != nullptr) {
      chosen.parent->is_dirty = true;
    }
  }
}

OUTCORE_INLINE void page_map::make_room() {
  const std::size_t cost = file_->page_size() + bytes_beside_a_node;
  if (nodes_.size() < uncounted_nodes + (memory_.size() / cost)) {
    return;
  }
  if (memory_.size() + cost <= budget_->limit() / 16 && cost <= budget_->available()) {
    memory_.resize(memory_.size() + cost);
  } else {
    evict_one();
  }
}

OUTCORE_INLINE void page_map::evict_one() {
  for (std::size_t tries = 2 * nodes_.size(); tries > 0; --tries) {
    node& oldest = nodes_.front();
    if (oldest.children > 0 || std::exchange(oldest.was_used, false)) {
      nodes_.splice(nodes_.end(), nodes_, nodes_.begin());
      continue;
    }
    write(oldest);
    if (oldest.parent != nullptr) {
      --oldest.parent->children;
    }
    last_leaf_ = nullptr;
    index_.erase(oldest.name.packed());
    nodes_.pop_front();
    return;
  }
}

}  // namespace outcore::detail
