// Writes the scripts with which bash and zsh complete subcommands, options and their values.
#pragma once

#include <ostream>
#include <string>
#include <vector>

#include "option_list.hpp"

namespace cli {

/// The branch of a `case` that sets `words` to all flags, and `value` to what may follow `flag`.
inline void write_bash_branch(std::ostream& out, const std::string& pattern,
                              const listed_command& command) {
  out << "    " << pattern << ")\n      words='";
  for (const listed_command& each : command.subcommands) {
    out << each.name << ' ';
  }
  for (const listed_option& each : command.options) {
    out << each.flags.back() << ' ';
  }
  out << "'\n      case $flag in\n";
  for (const listed_option& each : command.options) {
    if (!each.value.empty()) {
      const bool is_path = each.value == "FILE" || each.value == "DIR";
      out << "        " << CLI::detail::join(each.flags, " | ") << ") value='"
          << (is_path ? each.value : CLI::detail::join(each.choices(), " ")) << "' ;;\n";
    }
  }
  out << "      esac\n      ;;\n";
}

inline void write_bash_completion(std::ostream& out, const listed_command& program) {
  out << R"(# Completion of the outcore command for bash. `outcore --generate bash` writes this file.
_outcore() {
  local typed=${COMP_WORDS[COMP_CWORD]} flag=${COMP_WORDS[COMP_CWORD - 1]} words value=OPERAND
  # Bash splits --kind=left into three words.
  if [[ $typed == = ]]; then
    typed=
  elif [[ $flag == = ]]; then
    flag=${COMP_WORDS[COMP_CWORD - 2]}
  fi
  local subcommand=
  ((COMP_CWORD == 1)) || subcommand=${COMP_WORDS[1]}
  case $subcommand in
)";
  for (const listed_command& each : program.subcommands) {
    write_bash_branch(out, each.name, each);
  }
  write_bash_branch(out, "*", program);
  out << R"(  esac
  if [[ $value == OPERAND ]]; then
    [[ -z $subcommand || $typed == -* ]] && value=$words || value=FILE
  fi
  COMPREPLY=()
  case $value in
    FILE) compopt -o default ;;
    DIR) compopt -o dirnames ;;
    *) COMPREPLY=($(compgen -W "$value" -- "$typed")) ;;
  esac
}
complete -F _outcore outcore
)";
}

/// For a place inside single quotes, where `_arguments` gives brackets and colons a meaning.
inline std::string in_zsh(const std::string& text) {
  return escaped(text, "'[]:\\", {"'\\''", "\\[", "\\]", "\\:", "\\\\"});
}

/// Each option is an argument of `_arguments`, on a line of its own.
inline void write_zsh_options(std::ostream& out, const listed_command& command) {
  for (const listed_option& each : command.options) {
    std::string action =
        each.choices().empty() ? " " : '(' + CLI::detail::join(each.choices(), " ") + ')';
    action = each.value == "FILE" ? "_files" : (each.value == "DIR" ? "_files -/" : action);
    for (const std::string& flag : each.flags) {
      const char* const joint = flag.starts_with("--") ? "=" : "+";
      out << " \\\n        '*" << flag << (each.value.empty() ? "" : joint) << '['
          << in_zsh(each.help) << ']' << (each.value.empty() ? "" : ':' + each.value + ':' + action)
          << '\'';
    }
  }
}

inline void write_zsh_completion(std::ostream& out, const listed_command& program) {
  out << "#compdef outcore\n"
         "# Completion of the outcore command for zsh. `outcore --generate zsh` writes this file.\n"
         "local subcommand=\n"
         "if ((CURRENT > 2)) && [[ $words[2] != -* ]]; then\n"
         "  subcommand=$words[2]\n  shift words\n  ((CURRENT--))\nfi\n"
         "case $subcommand in\n";
  for (const listed_command& each : program.subcommands) {
    out << "  " << each.name << ")\n      _arguments -S";
    write_zsh_options(out, each);
    out << " \\\n        '" << (each.takes_many ? "*" : "1") << ':' << each.operand << ':'
        << (each.operand == "QUERY" ? " " : "_files") << "'\n      ;;\n";
  }
  out << "  '')\n      local -a subcommands=(\n";
  for (const listed_command& each : program.subcommands) {
    out << "        '" << each.name << ':' << in_zsh(each.summary) << "'\n";
  }
  out << "      )\n      _arguments";
  write_zsh_options(out, program);
  out << " \\\n        '1:subcommand:{_describe subcommand subcommands}'\n      ;;\nesac\n";
}

}  // namespace cli
