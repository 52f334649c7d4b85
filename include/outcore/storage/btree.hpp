// A sorted map from keys to values that may be larger than memory. Keys may repeat.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <outcore/record/batch.hpp>
#include <outcore/record/order.hpp>
#include <outcore/storage/btree_iterator.hpp>
#include <outcore/storage/store.hpp>
#include <outcore/stream/text_batch.hpp>
#include <ranges>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace outcore {

/// A B+ tree, which is a range of `std::pair<Key, Value>`. A search, an insertion or an erasure
/// reads one page for each level, and the inner levels are usually in memory. Entries with equal
/// keys stay in insertion order. A stored key may take up to `largest_key()` bytes, and a value up
/// to half of the budget.
///
/// The file does not record `Order`, so reopen a tree with the order it was built with. The rules
/// for moves, threads and failures are those of `vector`. An exception from the order or a codec
/// leaves the tree unchanged.
template <record Key, record Value, order_for<Key> Order = std::less<>>
class btree {
 public:
  using key_type = Key;
  using mapped_type = Value;
  using value_type = std::pair<Key, Value>;
  using iterator = btree_iterator<Key, Value>;

  /// An empty tree in temporary space. It creates no file while it fits in memory.
  explicit btree(context& ctx, Order order = {})
      : handle_(std::make_unique<handle>(detail::store_core::shared_by(ctx), type)),
        order_(detail::resolve_order<Key>(std::move(order))) {}

  /// Opens the tree of this name, or adds an empty one. Throws `format_error` if the name belongs
  /// to another kind of structure, or to a tree with another size of key or value.
  btree(const store& file, const std::string& name, Order order = {})
      : handle_(std::make_unique<handle>(file.internals(), name, type)),
        order_(detail::resolve_order<Key>(std::move(order))) {}

  [[nodiscard]] std::uint64_t size() const noexcept { return root().entries; }
  [[nodiscard]] bool empty() const noexcept { return size() == 0; }
  [[nodiscard]] std::uint64_t height() const noexcept { return root().height; }

  /// The number of nodes. The pages that hold large values are not counted.
  [[nodiscard]] std::uint64_t pages() const noexcept { return root().nodes; }

  /// The most bytes that a stored key may take: a quarter of a page, or 1,024 by default.
  [[nodiscard]] std::size_t largest_key() const noexcept {
    return detail::tree_writer::largest_key(handle_->core().pool().page_size());
  }

  [[nodiscard]] iterator begin() const { return {*handle_, reader().first()}; }
  [[nodiscard]] iterator end() const noexcept { return {*handle_, {}}; }

  /// The first entry whose key is not before `key`.
  [[nodiscard]] iterator lower_bound(const Key& key) const {
    return {*handle_, reader().seek(before(key))};
  }

  /// The first entry whose key is after `key`.
  [[nodiscard]] iterator upper_bound(const Key& key) const {
    return {*handle_, reader().seek(not_after(key))};
  }

  /// The first entry with this key, or the end.
  [[nodiscard]] iterator find(const Key& key) const {
    return find_from(reader().find_leaf(before(key)), key);
  }

  /// Calls `visit(key, find(key))` for each of `keys`, in the order given. This is faster than one
  /// `find` after another, because it reads many leaves at a time, on all threads.
  template <std::ranges::input_range Keys, std::invocable<const Key&, const iterator&> Visitor>
    requires std::convertible_to<std::ranges::range_reference_t<Keys>, Key>
  void find_each(Keys&& keys, Visitor visit) const {
    // The keys of one group are visited while the leaves for the next group are being read.
    key_group current;
    key_group following;
    auto next = std::ranges::begin(keys);
    do {
      std::swap(current, following);
      following.keys.clear();
      for (; following.keys.size() < detail::frame_run::longest && next != std::ranges::end(keys);
           ++next) {
        following.keys.push_back(*next);
      }
      start_finding(following);

      for (std::size_t index = 0; index < current.keys.size(); ++index) {
        const Key& key = current.keys[index];
        const bool is_current = current.version == handle_->version();
        const iterator found = is_current ? find_from(current.paths[index], key) : find(key);
        visit(key, found);
      }
    } while (!following.keys.empty());
  }

  [[nodiscard]] bool contains(const Key& key) const { return find(key) != end(); }

  /// Takes time linear in the number of entries with this key.
  [[nodiscard]] std::uint64_t count(const Key& key) const {
    return static_cast<std::uint64_t>(std::ranges::distance(equal_range(key)));
  }

  [[nodiscard]] std::ranges::subrange<iterator> equal_range(const Key& key) const {
    return {lower_bound(key), upper_bound(key)};
  }

  /// The entries whose keys are in [`from`, `to`). The range is empty if `to` is before `from`.
  [[nodiscard]] std::ranges::subrange<iterator> range(const Key& from, const Key& to) const {
    const iterator first = lower_bound(from);
    return {first, std::invoke(order_, from, to) ? lower_bound(to) : first};
  }

  /// Adds an entry after any others with the same key. Throws `usage_error` if the key is too long.
  void insert(const Key& key, const Value& value) {
    insert_at(reader().descend(not_after(key)), key, value);
  }

  /// Appends `entries` in one pass, filling each page. An entry is a pair, tuple or struct of a key
  /// and a value. The entries must be sorted, and none may come before a key already in the tree.
  /// An entry that is out of order throws `format_error`; the entries before it stay in the tree.
  template <std::ranges::input_range Range>
  void bulk_load(Range&& entries) {
    std::optional<Key> last;
    if (!empty()) {
      last.emplace(std::ranges::prev(end()).key());
    }
    detail::tree_path path = reader().after_last();
    std::uint64_t version = handle_->version();
    std::uint64_t loaded = 0;

    for (auto&& element : entries) {
      const std::ranges::range_value_t<Range>& entry = element;  // Converts a proxy.
      const auto& [key, value] = entry;
      if (last && std::invoke(order_, static_cast<const Key&>(key), *last)) {
        detail::fail<format_error>({"entry ", loaded,
                                    " of a bulk load belongs before the one it follows (they count "
                                    "from 0): sort them first"});
      }
      if (version++ != handle_->version()) {
        detail::fail<usage_error>("a btree was changed during its bulk load");
      }
      if (insert_at(path, key, value)) {
        ++path.slots[0];
      } else {
        path = reader().after_last();
      }
      last = key;
      ++loaded;
    }
  }

  /// Erases the entry at `position`, and returns the next one. Pages that become empty, or can be
  /// merged, are freed.
  iterator erase(const iterator& position) {
    detail::tree_path path = position.path_in(*handle_);
    erase_at(path);
    return {*handle_, path};
  }

  /// Erases [`first`, `last`), and returns a valid iterator to the entry that `last` pointed to.
  iterator erase(iterator first, const iterator& last) {
    for (auto left = std::ranges::distance(first, last); left > 0; --left) {
      first = erase(first);
    }
    return first;
  }

  /// Erases all entries with this key, and returns how many.
  std::uint64_t erase(const Key& key) {
    std::uint64_t erased = 0;
    for (detail::tree_path path = reader().seek(before(key)); has_key(path, key); ++erased) {
      erase_at(path);
    }
    return erased;
  }

  /// Erases all entries. Any structure of the store can reuse the freed pages.
  void clear() { handle_->clear(); }

 private:
  using handle = detail::structure_handle;
  using resolved = detail::resolved_order<Key, Order>;
  static constexpr detail::structure_type type{
      detail::structure_kind::btree, detail::stored_size<Key>, detail::stored_size<Value>};

  [[nodiscard]] detail::tree_root& root() const noexcept { return handle_->state().tree; }
  [[nodiscard]] detail::tree_reader reader() const { return {handle_->pool(), root()}; }

  /// Whether a stored key comes before `key`, or with `Swapped`, after it.
  template <bool Swapped>
  [[nodiscard]] bool is_less(detail::byte_span stored, const Key& key) const {
    if constexpr (std::same_as<Key, std::string> &&
                  std::same_as<resolved, key_order<std::identity>>) {
      return Swapped ? key < detail::as_text_view(stored) : detail::as_text_view(stored) < key;
    } else {
      const Key decoded = detail::decode_record<Key>(stored);
      return Swapped ? std::invoke(order_, key, decoded) : std::invoke(order_, decoded, key);
    }
  }

  [[nodiscard]] auto before(const Key& key) const {
    return [this, &key](detail::byte_span stored) { return is_less<false>(stored, key); };
  }

  [[nodiscard]] auto not_after(const Key& key) const {
    return [this, &key](detail::byte_span stored) { return !is_less<true>(stored, key); };
  }

  /// Whether the entry at `path` has this key. Requires that the entry is not before `key`.
  [[nodiscard]] bool has_key(const detail::tree_path& path, const Key& key) const {
    return !path.is_end() && reader().with_cell(path, [&](detail::byte_span cell) {
      return not_after(key)(detail::key_of_cell(cell));
    });
  }

  /// Keys that `find_each` looks up together, with the path to the leaf of each. The paths are
  /// valid only while the tree is at `version`.
  struct key_group {
    std::vector<Key> keys;
    std::vector<detail::tree_path> paths;
    std::uint64_t version = 0;
  };

  /// Finds the leaf for each key of `group`, and starts to read those leaves.
  void start_finding(key_group& group) const {
    std::vector<page_id> leaves;
    leaves.reserve(group.keys.size());
    group.version = handle_->version();
    group.paths.clear();
    for (const Key& key : group.keys) {
      leaves.push_back(group.paths.emplace_back(reader().find_leaf(before(key))).pages[0]);
    }
    if (!empty()) {
      handle_->pool().prefetch(leaves);
    }
  }

  [[nodiscard]] iterator find_from(detail::tree_path leaf, const Key& key) const {
    reader().search_leaf(leaf, before(key));
    reader().settle(leaf, 0);
    return has_key(leaf, key) ? iterator(*handle_, leaf) : end();
  }

  /// Returns whether `path` is still valid after the insertion.
  bool insert_at(const detail::tree_path& path, const Key& key, const Value& value) {
    const detail::encoded_record<Key> stored_key(handle_->budget(), key);
    if (stored_key.bytes().size() > largest_key()) [[unlikely]] {
      detail::fail<usage_error>({"a key takes ", stored_key.bytes().size(),
                                 " bytes, but this btree allows ", largest_key(),
                                 ": shorten it, or use a store with larger pages"});
    }
    const detail::encoded_record<Value> stored_value(handle_->budget(), value);
    detail::check_readable(handle_->budget(), stored_value.bytes());

    return handle_->write([&] {
      ++handle_->version();
      detail::tree_writer writer(handle_->pool(), root());
      return writer.insert(path, writer.make_cell(stored_key.bytes(), stored_value.bytes()));
    });
  }

  void erase_at(detail::tree_path& path) {
    handle_->change([&] {
      ++handle_->version();
      detail::tree_writer(handle_->pool(), root()).erase(path);
    });
  }

  std::unique_ptr<handle> handle_;
  mutable resolved order_;
};

}  // namespace outcore
