// A pipeline as a traversal of records, which the library's sorts and joins read on all threads.
#pragma once

#include <concepts>
#include <cstddef>
#include <memory>
#include <outcore/query/execute/batch_runner.hpp>
#include <outcore/query/execute/keyed_row.hpp>
#include <outcore/stream/piece_traversal.hpp>
#include <span>
#include <utility>
#include <vector>

namespace outcore::detail {

using pipeline_ptr = std::shared_ptr<const pipeline>;

/// `T` is `keyed_row`, or `row` if the keys are not wanted.
template <class T>
class pipeline_source : public piece_traversal<T> {
 public:
  /// `tables` is null unless the pipeline has groups, and must outlive the traversal.
  pipeline_source(execution_ptr run, pipeline_ptr steps, column_source source, bool is_short,
                  table_pool* tables = nullptr)
      : piece_traversal<T>(run->ctx(), is_short),
        run_(std::move(run)),
        steps_(std::move(steps)),
        source_(std::move(source)),
        tables_(tables) {}
  pipeline_source(const pipeline_source&) = delete;
  pipeline_source& operator=(const pipeline_source&) = delete;
  ~pipeline_source() override { this->close_readers(); }

  /// Also returns true if the pipeline reads from a resident join. One row may have any number of
  /// matches, so pieces must be sized by the time that they take, as they are for a user's
  /// function.
  [[nodiscard]] bool calls_user_code() const noexcept override {
    return steps_->code.calls_user_code || source_.joins > 0;
  }

  std::unique_ptr<piece_reader<T>> open_reader(std::size_t buffer_size) override {
    return make_unique_as<piece_reader<T>, reader>(*this, buffer_size);
  }

 protected:
  [[nodiscard]] const column_source& source() const noexcept { return source_; }

 private:
  class reader final : public piece_reader<T> {
   public:
    reader(pipeline_source& owner, std::size_t buffer_size)
        : owner_(&owner),
          runner_(*owner.run_, *owner.steps_, owner.source_, owner.tables_, buffer_size),
          records_(runner_.most_records()) {}

    piece_size take(std::size_t bytes) override {
      return runner_.take(bytes, !std::exchange(owner_->has_started_, true));
    }
    [[nodiscard]] bool has_more() const noexcept override { return runner_.has_more(); }
    [[nodiscard]] bool is_stalled() const noexcept override { return runner_.is_stalled(); }
    void resume() override { runner_.resume(); }
    [[nodiscard]] std::size_t memory() const noexcept override { return runner_.memory(); }

    std::span<const T> read() override {
      T* next = records_.data();
      for (const batch_runner::records& made : runner_.next()) {
        for (const row_index index : made.rows) {
          if constexpr (std::same_as<T, row>) {
            (next++)->internals().borrow(made.cells.texts()[index]);
          } else if (!made.keys.nulls[index]) {
            next->key.borrow(made.keys.texts()[index]);
            (next++)->cells.internals().borrow(made.cells.texts()[index]);
          }
        }
      }
      return {records_.data(), next};
    }

   private:
    pipeline_source* owner_;
    batch_runner runner_;
    std::vector<T> records_;
  };

  execution_ptr run_;
  pipeline_ptr steps_;
  column_source source_;
  table_pool* tables_;
  bool has_started_ = false;
};

/// The records that `steps` makes of `rows`. The size hint is that of `rows`.
template <class T>
stream<T> run_pipeline(const execution_ptr& run, const pipeline_ptr& steps,
                       const stream<row>& rows) {
  const auto start = [run, steps](const stream<row>& input) {
    return make_shared_as<batch_source<T>, pipeline_source<T>>(
        run, steps, open_columns(run->ctx(), input), is_short_input(input));
  };
  return make_unary<T>("a query", rows, start, true);
}

}  // namespace outcore::detail
