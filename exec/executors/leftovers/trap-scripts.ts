/** What runs in the script's own bash, which alone knows the text of its background jobs and how they end. */
import { SCRIPT, UNFINISHED } from "../layout.ts";
import { EVIDENCE, SCRIPT_KILLS } from "./evidence.ts";
import { MAX_QUIET_SECONDS, WAIT_FILE } from "./wait-script.ts";

/**
 * Sourced in a subshell, after `jobs -l` was written to the note `jobs`. It adds lines such as `123 writer` or
 * `124 endless-idle` to the note `job-kinds`. The prefix `millrace_` keeps its variables from hiding the script's.
 */
export const NOTE_JOBS_SCRIPT = `${EVIDENCE}
# Whether shell code names an output: itself, or through a variable, a function or a file.
code_names_output() {
  local millrace_code=$1 millrace_word millrace_all millrace_words
  [[ $millrace_code =~ $millrace_output ]] && return
  read -r -d '' -a millrace_words <<<"\${millrace_code//[;()<>&|=\\"\\']/ }"
  files_name_output . "\${millrace_words[@]}" && return
  for millrace_word in \${millrace_code//[^[:alnum:]_]/ }; do
    [[ $millrace_word == [[:alpha:]]* || $millrace_word == _?* ]] || continue
    millrace_all="$millrace_word[*]"
    [[ \${!millrace_all} =~ $millrace_output ]] && return
    # It may have had another value when the job started.
    [[ $millrace_script =~ [^[:alnum:]_]$millrace_word(=[^\\ \\;$'\\n']*|\\ in\\ [^\\;$'\\n']*)$millrace_output ]] && return
    # A function's own variables are gone by now, so they may have held anything.
    [[ $millrace_functions =~ (local|declare|typeset)[^\\;]*\\ $millrace_word[=\\ \\;] && $millrace_code =~ \\$\\{?$millrace_word ]] && return
  done
  for millrace_word in "\${millrace_words[@]}"; do
    [[ $millrace_followed != *" $millrace_word "* ]] && declare -F -- "$millrace_word" >/dev/null || continue
    millrace_followed+=" $millrace_word "
    code_names_output "$(declare -f -- "$millrace_word")" && return
  done
  return 1
}

# Whether the command, or the function that it calls, starts with a loop that has no way out.
is_endless() {
  local code=$1 loop='^((nohup|setsid) )*((ba)?sh -c .)?[({[:space:]]*while (true|:|sleep [^;]*); do'
  local called=\${code%% *}
  declare -F -- "$called" >/dev/null && code=$(declare -f -- "$called") && code=\${code#*\\{}
  [[ $code =~ $loop && ! $code =~ break|exit|return[^/] && ! $code =~ done[^\\;]*(\\||\\;[[:space:]]*[^[:space:]\\}]) ]]
}

note_job() {
  local millrace_kind=idle millrace_followed= millrace_pid millrace_argument='\\$\\{?[1-9@*]'
  code_names_output "$millrace_job" && millrace_kind=writer
  [[ $millrace_job =~ $millrace_argument && ($millrace_functions || $millrace_arguments =~ $millrace_output) ]] && millrace_kind=writer
  is_endless "$millrace_job" && millrace_kind=endless-$millrace_kind
  for millrace_pid in $millrace_pids; do echo "$millrace_pid $millrace_kind"; done
}

trap - ERR DEBUG RETURN
set +euC -f
IFS=$' \\t\\n'
millrace_functions=$(unset -f files_name_output code_names_output is_endless note_job; declare -f)
millrace_arguments=$*
millrace_script=$(<"$millrace_notes/../${SCRIPT}")
millrace_pids=
# A job starts "[1]+ 123 Running  COMMAND", and each later stage of its pipeline "  124  | COMMAND".
while IFS= read -r millrace_line; do
  if [[ $millrace_line =~ ^\\[[0-9]+\\][-+]?\\ +([0-9]+)\\ +[^\\ ]+\\ +(.*) ]]; then
    millrace_next=("\${BASH_REMATCH[@]}")
    [[ $millrace_pids ]] && note_job
    millrace_pids=\${millrace_next[1]} millrace_job=\${millrace_next[2]}
  else
    [[ $millrace_line =~ ^\\ +([0-9]+)\\ .*\\|\\  ]] && millrace_pids+=" \${BASH_REMATCH[1]}"
    millrace_job+=$'\\n'$millrace_line
  fi
done <"$millrace_notes/jobs" >>"$millrace_notes/job-kinds"
[[ $millrace_pids ]] && note_job >>"$millrace_notes/job-kinds"
`;

/** Sourced as `on-exit ROOT TOKEN` when the script has succeeded. It waits for the writers, and sees how they ended. */
export const ON_EXIT_SCRIPT = `millrace_notes=\${BASH_SOURCE[0]%/*}
trap - ERR DEBUG RETURN
set +eufC
IFS=$' \\t\\n'
# The readers of this shell's pipes, as in "exec > >(tee log)", cannot end until it closes them.
exec </dev/null >/dev/null 2>&1
for millrace_fd in /proc/$$/fd/*; do
  millrace_fd=\${millrace_fd##*/}
  ((millrace_fd > 2)) && [[ -p /proc/$$/fd/$millrace_fd ]] && eval "exec $millrace_fd>&-"
done
"$BASH" -p "$millrace_notes/${WAIT_FILE}" "$1" "" "$2" ${MAX_QUIET_SECONDS} || exit
[[ -s $millrace_notes/${UNFINISHED} ]] && return
${SCRIPT_KILLS} && millrace_kills=1 || millrace_kills=0
while read -r millrace_pid millrace_is_job; do
  [[ -e /proc/$millrace_pid ]] && continue
  wait "$millrace_pid"
  millrace_status=$?
  case $millrace_status in
    # 127 is for a process that is not this shell's child, and 141 for one whose reader had enough.
    0 | 127 | 141) continue ;;
    # As from ">(grep ...)", which found nothing.
    1) [[ $millrace_is_job ]] || continue ;;
  esac
  ((millrace_kills && millrace_status != 137)) && continue
  echo "a command that the script left writing in the background ended with code $millrace_status" >"$millrace_notes/${UNFINISHED}"
done <"$millrace_notes/awaited"
: >"$millrace_notes/jobs"
`;
