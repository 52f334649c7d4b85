// The ranks that work on one job, and how they fail together.
//
// Every step that communicates starts with a vote, in which each rank says whether it has failed. A
// rank that catches an exception goes straight to a vote. The others arrive there at their next
// step, whichever that is. So all ranks learn of a failure at the same point, and none waits for a
// message that will not come.
#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <optional>
#include <outcore/context/context.hpp>
#include <outcore/mpi/communicator.hpp>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

namespace outcore::mpi {

/// What every rank throws if one has failed. The message reads "rank 2: " and then the cause.
class rank_error : public error {
 public:
  /// For the library's own use.
  rank_error(const void* cluster, int rank, const char* message, std::exception_ptr cause)
      : error(detail::message({"rank ", static_cast<unsigned>(rank), ": ", message})),
        cluster_(cluster),
        rank_(rank),
        cause_(std::move(cause)) {}  // NOLINT(bugprone-throw-keyword-missing)

  /// The rank that has failed, or the lowest of several.
  [[nodiscard]] int rank() const noexcept { return rank_; }

  /// The exception that this process has met itself. It is null on the ranks that have not failed.
  [[nodiscard]] std::exception_ptr cause() const noexcept { return cause_; }

 private:
  friend class cluster;

  const void* cluster_;
  int rank_;
  std::exception_ptr cause_;
};

/// What one rank has sent to the others. Records that stay on their rank do not count.
struct traffic {
  std::uint64_t records = 0;  ///< A broadcast record counts once for each receiver.
  std::uint64_t samples = 0;  ///< The copies of records by which splitters are chosen.
  std::uint64_t bytes = 0;    ///< The size of the records and the samples together.
};

/// A context on each rank of a communicator. Every rank must make the same calls in the same order,
/// on the thread that may call MPI. That includes the constructor and the destructor. All ranks
/// must run one program on one kind of processor. After a `rank_error`, the cluster can still be
/// used, unless the ranks have made different calls or one has destroyed its cluster.
///
/// The context must outlive the cluster. The results of operators need only the context.
class cluster {
 public:
  /// Duplicates `communicator`.
  cluster(context& ctx, MPI_Comm communicator) : ctx_(&ctx), ranks_(communicator) {}

  cluster(const cluster&) = delete;
  cluster& operator=(const cluster&) = delete;

  /// Waits for the other ranks, unless MPI has been finalised. If they go on to another call, as
  /// when an exception has destroyed the cluster on only this rank, that call throws `rank_error`.
  /// If the other ranks wait for this one in an MPI call of your own, the job hangs. So catch
  /// exceptions while the cluster is alive, or make such calls only after a `together` has
  /// returned.
  ~cluster() {
    if (!closed_ && !detail::communicator::has_mpi_ended()) {
      const bool is_unwinding = std::uncaught_exceptions() > exceptions_at_start_;
      message_text why{};
      std::string_view(is_unwinding ? "an exception has destroyed its cluster"
                                    : "it has destroyed its cluster, and makes no more calls")
          .copy(why.data(), why.size() - 1);
      vote(step::leave, 0, 0, why);
    }
  }

  [[nodiscard]] context& ctx() const noexcept { return *ctx_; }
  [[nodiscard]] int rank() const noexcept { return ranks_.rank(); }
  [[nodiscard]] int size() const noexcept { return ranks_.size(); }

  /// What this rank has sent so far.
  [[nodiscard]] const traffic& sent() const noexcept { return sent_; }

  /// Returns `work()`, once all ranks have finished their own call. If `work` throws on any rank,
  /// this throws `rank_error` on every rank. `work` may call the operators on this cluster, which
  /// use `together` themselves. Put the code that reads their results in `work` too. `work` must
  /// let a `rank_error` pass, and must not wait for other ranks by any other means, such as a
  /// second cluster.
  template <std::invocable Work>
  std::invoke_result_t<Work> together(Work&& work) {
    if constexpr (std::is_void_v<std::invoke_result_t<Work>>) {
      run_together([&] { std::invoke(std::forward<Work>(work)); });
    } else {
      std::optional<std::invoke_result_t<Work>> result;
      run_together([&] { result.emplace(std::invoke(std::forward<Work>(work))); });
      return std::move(*result);
    }
  }

  // The rest is for the library's own use, inside `together`.

  enum class step : std::uint8_t { end, leave, sum, text, start_transfer, end_transfer };

  /// Votes before a step. `kind` and `size` must be the same on all ranks. Throws `rank_error` if
  /// they are not, or if any rank has a `failure`. Otherwise returns the least `offer` of all
  /// ranks.
  std::int64_t agree(step kind, std::size_t size = 0, std::int64_t offer = 0,
                     const std::exception_ptr& failure = nullptr) {
    if (closed_) {
      throw rank_error(*closed_);
    }
    message_text why = message_of(failure);
    const outcome result = vote(kind, size, offer, why);
    if (result.failed < this->size()) {
      const rank_error failed(this, result.failed, why.data(), failure);
      closed_ = result.is_final ? std::optional(failed) : std::nullopt;
      throw rank_error(failed);
    }
    return result.least;
  }

  void add_up(std::span<std::uint64_t> values) {
    agree(step::sum, values.size());
    ranks_.add_up(values);
  }

  /// The `text` of rank 0, which has up to 4 KiB.
  std::string text_of_first(const std::string& text) {
    message_text copy{};
    text.copy(copy.data(), copy.size() - 1);
    agree(step::text);
    ranks_.broadcast(copy, 0);
    return copy.data();
  }

  [[nodiscard]] const detail::communicator& ranks() const noexcept { return ranks_; }
  [[nodiscard]] traffic& counters() noexcept { return sent_; }

 private:
  using message_text = std::array<char, 4097>;

  struct outcome {
    int failed;     // The lowest rank that has failed, or the number of ranks if none has.
    bool is_final;  // Whether the ranks can no longer keep in step.
    std::int64_t least;
  };

  /// The message of `failure`. An empty text stands for success in a vote, so an exception without
  /// a message is given one.
  static message_text message_of(const std::exception_ptr& failure) noexcept {
    message_text text{};
    const auto set = [&](std::string_view words) {
      (words.empty() ? "an exception with no message" : words).copy(text.data(), text.size() - 1);
    };
    try {
      failure ? std::rethrow_exception(failure) : void();
    } catch (const std::exception& cause) {
      set(cause.what());
    } catch (...) {
      set("");
    }
    return text;
  }

  /// A rank has failed if `why` is not empty. `why` becomes the message of the lowest such rank.
  outcome vote(step kind, std::size_t size, std::int64_t offer, message_text& why) const noexcept {
    const auto shape = static_cast<std::int64_t>((size << 8U) | static_cast<unsigned>(kind));
    // A number is sent with its negation, so that one reduction finds both its minimum and its
    // maximum. The ranks agree on the number if those are equal.
    std::array<std::int64_t, 7> least{why[0] != 0 ? rank() : this->size(),
                                      kind == step::leave ? 0 : 1,
                                      offer,
                                      shape,
                                      -shape,
                                      calls_,
                                      -calls_};
    ranks_.take_least(least);
    const outcome result{static_cast<int>(least[0]), least[1] == 0, least[2]};
    if (result.failed < this->size()) {
      ranks_.broadcast(why, result.failed);
    } else if (least[3] != -least[4] || least[5] != -least[6]) {
      std::string_view("the ranks have made different calls").copy(why.data(), why.size() - 1);
      return {0, true, 0};
    }
    return result;
  }

  void run_together(const std::function<void()>& work) {
    calls_ += depth_++ == 0 ? 1 : 0;
    std::exception_ptr failure;
    try {
      ctx_->check_cancelled();
      work();
    } catch (const rank_error& agreed) {
      if (agreed.cluster_ == this) {
        --depth_;
        throw;
      }
      failure = std::current_exception();
    } catch (...) {
      failure = std::current_exception();
    }
    --depth_;
    agree(step::end, 0, 0, failure);
  }

  context* ctx_;
  detail::communicator ranks_;
  traffic sent_;
  std::optional<rank_error> closed_;  // Set once the ranks can no longer keep in step.
  std::int64_t calls_ = 0;            // How many outermost calls of `together` have begun.
  int depth_ = 0;                     // How many calls of `together` are under way.
  int exceptions_at_start_ = std::uncaught_exceptions();
};

}  // namespace outcore::mpi
