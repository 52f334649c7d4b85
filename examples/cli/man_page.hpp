// Writes the man page, in roff, from the same texts as --help.
#pragma once

#include <algorithm>
#include <ostream>
#include <sstream>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "help.hpp"
#include "option_list.hpp"

namespace cli {

class man_page {
 public:
  /// Keeps references to its arguments.
  man_page(std::ostream& out, const listed_command& program) : out_(&out), program_(&program) {}

  void write() const {
    *out_ << ".TH OUTCORE 1 \"\" \"outcore " OUTCORE_VERSION "\"\n"
          << ".SH NAME\noutcore \\- sort, join and group files that are larger than memory\n"
          << ".SH SYNOPSIS\n.B outcore\n.I SUBCOMMAND\n.RI [ OPTION ]...\n.RI [ FILE ]...\n"
          << ".SH DESCRIPTION\n";
    write_text(program_->summary + "\n\n" + general_examples);
    *out_ << ".SH OPTIONS\n";
    write_options(program_->options);
    *out_ << ".SH SUBCOMMANDS\n";
    for (const listed_command& each : program_->subcommands) {
      write_subcommand(each);
    }
    for (const std::string& group : common_groups()) {
      *out_ << ".SH " << heading_of(group) << '\n';
      write_options(options_in(program_->subcommands.front(), group));
    }
    *out_ << ".SH KEYS AND EXPRESSIONS\n";
    write_text(value_help);
    *out_ << ".SH EXIT STATUS\n" << exit_status_help << '\n';
    *out_ << ".SH SEE ALSO\nThe full manual is installed as Markdown, in\n"
          << ".I share/doc/outcore/docs\nunder the same prefix as this page.\nStart with\n"
          << ".IR command.md .\n";
  }

 private:
  /// Quotes, dashes and the like must stay ASCII, so that examples can be copied.
  static std::string in_roff(std::string_view text) {
    return (text.starts_with('.') ? "\\&" : "") +
           escaped(text, "\\-'`^~\"", {"\\e", "\\-", "\\(aq", "\\(ga", "\\(ha", "\\(ti", "\\(dq"});
  }

  static std::string heading_of(std::string group) {
    std::ranges::transform(group, group.begin(), [](unsigned char letter) {
      return static_cast<char>(std::toupper(letter));
    });
    return "OPTIONS FOR " + group;
  }

  static std::vector<listed_option> options_in(const listed_command& command,
                                               const std::string& group) {
    std::vector<listed_option> found = command.options;
    std::erase_if(found, [&](const listed_option& each) { return each.group != group; });
    return found;
  }

  /// The groups of the first subcommand's options, but for the first group, which is its own.
  [[nodiscard]] std::vector<std::string> common_groups() const {
    std::vector<std::string> groups;
    for (const listed_option& each : program_->subcommands.front().options) {
      if (std::ranges::count(groups, each.group) == 0) {
        groups.push_back(each.group);
      }
    }
    return {groups.begin() + 1, groups.end()};
  }

  /// Indented lines are kept as they are, and the others are filled.
  void write_text(const std::string& text) const {
    std::istringstream lines(text);
    bool is_example = false;
    bool starts_paragraph = false;
    bool has_written = false;
    for (std::string line; std::getline(lines, line);) {
      if (line.empty()) {
        starts_paragraph = has_written;
        continue;
      }
      if (is_example != line.starts_with(' ')) {
        is_example = !is_example;
        *out_ << (is_example ? ".EX\n" : ".EE\n");
      }
      *out_ << (std::exchange(starts_paragraph, false) ? ".PP\n" : "") << in_roff(line) << '\n';
      has_written = true;
    }
    *out_ << (is_example ? ".EE\n" : "");
  }

  void write_options(const std::vector<listed_option>& options) const {
    for (const listed_option& each : options) {
      *out_ << ".TP\n\\fB" << in_roff(CLI::detail::join(each.flags, ", ")) << "\\fR"
            << (each.value.empty() ? "" : " \\fI" + in_roff(each.value) + "\\fR") << '\n'
            << in_roff(each.help) << '\n';
    }
  }

  /// A common group that the subcommand has in full is only named.
  void write_subcommand(const listed_command& command) const {
    std::vector<listed_option> own = command.options;
    std::erase_if(own, [](const listed_option& each) { return each.flags.back() == "--help"; });
    std::vector<std::string> headings;
    for (const std::string& group : common_groups()) {
      const std::vector<listed_option> common = options_in(program_->subcommands.front(), group);
      const auto is_among = [](const std::vector<listed_option>& all) {
        return [&all](const listed_option& each) { return std::ranges::count(all, each) > 0; };
      };
      if (std::ranges::all_of(common, is_among(own))) {
        std::erase_if(own, is_among(common));
        headings.push_back(heading_of(group));
      }
    }

    *out_ << ".SS outcore " << command.name << " [OPTION]... [" << command.operand << ']'
          << (command.takes_many ? "..." : "") << '\n'
          << in_roff(command.summary) << ".\n.TP\n.I " << command.operand << '\n'
          << in_roff(command.operand_help) << '\n';
    write_options(own);
    *out_ << ".PP\nSee also " << CLI::detail::join(headings, ", ") << ".\n.PP\n";
    write_text(command.footer.substr(0, command.footer.rfind(value_help)));
  }

  std::ostream* out_;
  const listed_command* program_;
};

}  // namespace cli
