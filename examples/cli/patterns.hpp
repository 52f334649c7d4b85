// The functions regexp_matches, regexp_extract and regexp_replace, on RE2.
//
// RE2 takes time linear in the text for any pattern, and keeps to a limit on memory. This file also
// shows how a program gives queries functions of its own.
#pragma once

#include <re2/re2.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <outcore/query.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace cli {

/// The compiled form of the latest pattern. Each thread has its own copy of a function, and so its
/// own cache.
class pattern_cache {
 public:
  static constexpr std::size_t memory = std::size_t{256} * 1024;

  /// Returns the compiled pattern. `flags` may have `i`, to ignore case, and any letter of
  /// `other_flags`. Throws `bad_value` for another flag or an invalid pattern.
  const re2::RE2& get(std::string_view pattern, std::string_view flags,
                      std::string_view other_flags = "") {
    for (const char flag : flags) {
      if (flag != 'i' && other_flags.find(flag) == std::string_view::npos) {
        throw outcore::query::bad_value(std::string("'") + flag +
                                        "' is not a flag of this function");
      }
    }
    const bool minds_case = flags.find('i') == std::string_view::npos;
    if (!compiled_ || compiled_->pattern() != pattern ||
        compiled_->options().case_sensitive() != minds_case) {
      re2::RE2::Options options(re2::RE2::Quiet);
      options.set_max_mem(memory);
      options.set_case_sensitive(minds_case);
      options.set_dot_nl(true);
      compiled_ = std::make_shared<const re2::RE2>(pattern, options);
    }
    if (!compiled_->ok()) {
      throw outcore::query::bad_value("the pattern cannot be used: " + compiled_->error());
    }
    return *compiled_;
  }

 private:
  std::shared_ptr<const re2::RE2> compiled_;
};

inline bool matches(pattern_cache& cache, std::string_view text, std::string_view pattern,
                    std::string_view flags) {
  return re2::RE2::PartialMatch(text, cache.get(pattern, flags));
}

/// The text that a group matches, where 0 is the whole pattern. It is empty if there is no match.
inline std::string_view extracted(pattern_cache& cache, std::string_view text,
                                  std::string_view pattern, std::int64_t group) {
  const re2::RE2& compiled = cache.get(pattern, "");
  if (group < 0 || group > compiled.NumberOfCapturingGroups()) {
    throw outcore::query::bad_value("the pattern has no group " + std::to_string(group));
  }
  std::vector<re2::StringPiece> groups(static_cast<std::size_t>(group) + 1);
  const bool is_found = compiled.Match(text, 0, text.size(), re2::RE2::UNANCHORED, groups.data(),
                                       static_cast<int>(groups.size()));
  return is_found ? std::string_view(groups.back().data(), groups.back().size()) : "";
}

/// Replaces the first match, or with the flag `g` all. In `replacement`, \1 is a group, and \& or
/// \0 is the whole match.
inline std::string replaced(pattern_cache& cache, std::string text, std::string_view pattern,
                            std::string replacement, std::string_view flags) {
  const re2::RE2& compiled = cache.get(pattern, flags, "g");
  for (std::size_t place = 0; (place = replacement.find('\\', place)) < replacement.size();
       place += 2) {
    if (replacement[place + 1] == '&') {
      replacement[place + 1] = '0';
    }
  }
  if (std::string cause; !compiled.CheckRewriteString(replacement, &cause)) {
    throw outcore::query::bad_value("the replacement cannot be used: " + cause);
  }
  flags.find('g') != std::string_view::npos
      ? static_cast<void>(re2::RE2::GlobalReplace(&text, compiled, replacement))
      : static_cast<void>(re2::RE2::Replace(&text, compiled, replacement));
  return text;
}

// These check the literals of a call when it is planned, by trying them on the empty text.

inline void check_matching(const outcore::query::literal_arguments& literals) {
  pattern_cache cache;
  matches(cache, "", literals[1].value_or(""), literals.size() > 2 ? literals[2].value_or("") : "");
}

inline void check_extracting(const outcore::query::literal_arguments& literals) {
  pattern_cache cache;
  const double group =
      literals.size() > 2 ? std::strtod(literals[2].value_or("").c_str(), nullptr) : 0;
  if (literals[1] || group < 0) {
    extracted(cache, "", literals[1].value_or(""),
              static_cast<std::int64_t>(group < 1e9 ? std::max(group, -1e9) : 1e9));
  }
}

inline void check_replacing(const outcore::query::literal_arguments& literals) {
  pattern_cache cache;
  replaced(cache, "", literals[1].value_or(""), literals[1] ? literals[2].value_or("") : "",
           literals.size() > 3 ? literals[3].value_or("") : "");
}

/// The three functions, each in two forms: with and without its last argument.
inline std::vector<outcore::query::user_function> pattern_functions() {
  using text = std::string_view;
  std::vector<outcore::query::user_function> all;
  const auto add = [&](const char* name, auto check, auto... forms) {
    (all.push_back(outcore::query::user_function(name, forms, pattern_cache::memory)
                       .with_literal_check(check)),
     ...);
  };

  pattern_cache cache;
  add(
      "regexp_matches", check_matching,
      [cache](text in, text pattern) mutable { return matches(cache, in, pattern, ""); },
      [cache](text in, text pattern, text flags) mutable {
        return matches(cache, in, pattern, flags);
      });
  add(
      "regexp_extract", check_extracting,
      [cache](text in, text pattern) mutable { return extracted(cache, in, pattern, 0); },
      [cache](text in, text pattern, std::int64_t group) mutable {
        return extracted(cache, in, pattern, group);
      });
  add(
      "regexp_replace", check_replacing,
      [cache](text in, text pattern, text with) mutable {
        return replaced(cache, std::string(in), pattern, std::string(with), "");
      },
      [cache](text in, text pattern, text with, text flags) mutable {
        return replaced(cache, std::string(in), pattern, std::string(with), flags);
      });
  return all;
}

}  // namespace cli
