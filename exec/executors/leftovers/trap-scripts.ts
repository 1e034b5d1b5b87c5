/** What runs in the script's own bash, which alone knows the text of its background jobs and how they end. */
import { UNFINISHED } from "../layout.ts";
import { EVIDENCE } from "./evidence.ts";
import { MAX_QUIET_SECONDS, WAIT_FILE } from "./wait-script.ts";

const FAILED = "a command that the script left writing in the background ended with code";

/**
 * Sourced as `note-jobs new|all` in a subshell, after `jobs -l` was written to the note `jobs`. For each process of a job,
 * it adds a line `PID ROLE COURSE TRAITS` to the note `job-kinds`, such as `123 writer ends ,greps,`.
 *
 * - ROLE is `writer` if the job names an output, `doubtful` if one of its variables may, and otherwise `idle`.
 * - COURSE is explained at `course_of`.
 * - TRAITS has `watches` if the job uses the script's process id, as `tail --pid=$$` does; `greps` if it runs grep;
 *   and `feeds` for each stage of a pipeline but the last, which alone has the job's status.
 *
 * The prefix `millrace_` keeps its variables from hiding the script's. Each `return` has a number, because in a trap
 * a bare one gives the status from before the trap.
 */
export const NOTE_JOBS_SCRIPT = `${EVIDENCE}
# Sets "millrace_code" to this code, with the values of its variables and the bodies of its functions.
spell_out() {
  local millrace_rest=$1 millrace_name millrace_more millrace_seen=
  millrace_code=$1
  while [[ $millrace_rest =~ (\\$\\{?)?([[:alpha:]_][[:alnum:]_-]*)(.*) ]]; do
    millrace_name=\${BASH_REMATCH[2]} millrace_rest=\${BASH_REMATCH[3]}
    if [[ \${BASH_REMATCH[1]} ]]; then
      millrace_name="\${millrace_name%%-*}[*]"
      millrace_more=\${!millrace_name}
      [[ $millrace_more == $$ ]] && millrace_more='$$'
    elif declare -F -- "$millrace_name" >/dev/null && [[ $millrace_name != wait ]]; then
      millrace_more=$(declare -f -- "$millrace_name")
    else continue; fi
    [[ $millrace_seen == *" $millrace_name "* ]] && continue
    millrace_seen+=" $millrace_name " millrace_code+=" $millrace_more" millrace_rest+=" \${millrace_more::4096}"
  done
}

names_output() {
  local words
  [[ $1 =~ $millrace_output ]] && return 0
  read -r -d '' -a words <<<"\${1//[;()<>&|=\\"\\']/ }"
  files_name_output . "\${words[@]}"
}

# Whether the code uses a variable that may have held an output's path. What "sleep" and "kill" are given is no path.
has_doubtful_variable() {
  local code=$1 harmless='(.*[^[:alnum:]_])(sleep|kill) [^;&|<>()'$'\\n'']*(.*)'
  while [[ " $code" =~ $harmless ]]; do code=\${BASH_REMATCH[1]}\${BASH_REMATCH[3]}; done
  while [[ $code =~ \\$(\\{!?)?([[:alpha:]_][[:alnum:]_]*|[1-9@*])(.*) ]]; do
    code=\${BASH_REMATCH[3]}
    [[ \${BASH_REMATCH[1]} != *! && " $millrace_harmless " == *" \${BASH_REMATCH[2]/#[1-9*]/@} "* ]] || return 0
  done
  return 1
}

# Whether the commands after a "|" in this code may stop reading, as "head" does, and so end a loop that feeds them.
may_stop_reading() {
  local code=$1 reads_all='\\| *(tee|cat|gzip|ts|cut|tr|sort|grep|awk)([^[:alnum:]_]|$)'
  [[ $code =~ \\|.*(exit|\\ -[a-z]*[mql]|--max) ]] && return 0
  while [[ $code =~ $reads_all ]]; do code=\${code/"\${BASH_REMATCH[0]}"/ }; done
  [[ $code == *"|"* ]]
}

# Prints "endless" if the command is a loop with no way out, "settles" if it leads to one and does not sleep on the way
# there, and otherwise "ends". The other arguments are the later stages of its pipeline.
course_of() {
  local code=$1 called=\${1%% *} before
  local in_shell="^((nohup|setsid) )*(ba)?sh -c ['\\"](.*)['\\"]" quoted="'[^']*'|\\"[^\\"]*\\""
  local loop='(while (true|:|sleep [^;]*|kill -0 \\$\\$[^;]*)|until false); do(.*)'
  local way_out='[^[:alnum:]_./-](break|exit|return)[^[:alnum:]_./-]' goes_on='done[^;]*(;|&&| & |\\|\\|)[[:space:]]*[^[:space:]})]'
  declare -F -- "$called" >/dev/null && code=$(declare -f -- "$called") && code=\${code#*\\{}
  [[ $code =~ $in_shell ]] && code=\${BASH_REMATCH[4]}
  local readers=\${code##*done} stage
  for stage in "\${@:2}"; do readers+=" | $stage"; done
  may_stop_reading "$readers" && { echo ends; return 0; }
  while [[ $code =~ $quoted ]]; do code=\${code/"\${BASH_REMATCH[0]}"/_}; done
  [[ $code =~ $loop ]] || { echo ends; return 0; }
  before=\${code%%"\${BASH_REMATCH[0]}"} code=\${BASH_REMATCH[3]}
  spell_out "$before"
  if [[ $code =~ $way_out || $code =~ $goes_on || $millrace_code == *sleep* ]]; then echo ends
  elif [[ $before =~ [[:alnum:]] ]]; then echo settles
  else echo endless; fi
}

note_job() {
  local millrace_role=idle millrace_traits=, millrace_stage millrace_course millrace_feeds
  ((\${#millrace_pids[@]})) || return 0
  [[ $millrace_which == new && $millrace_noted == *$'\\n'"\${millrace_pids[0]} "* ]] && return 0
  spell_out "\${millrace_stages[*]}"
  has_doubtful_variable "$millrace_code" && millrace_role=doubtful
  names_output "$millrace_code" && millrace_role=writer
  [[ "$millrace_code " =~ ([\\ =\\"]|/proc/)\\$\\$[^[:alnum:]._] ]] && millrace_traits+=watches,
  [[ \${millrace_stages[*]} == *grep\\ * ]] && millrace_traits+=greps,
  for millrace_stage in "\${!millrace_pids[@]}"; do
    millrace_course=ends
    [[ $millrace_code =~ while|until ]] && millrace_course=$(course_of "\${millrace_stages[@]:millrace_stage}")
    millrace_feeds=
    ((millrace_stage + 1 < \${#millrace_pids[@]})) && millrace_feeds=feeds,
    echo "\${millrace_pids[millrace_stage]} $millrace_role $millrace_course $millrace_traits$millrace_feeds"
  done
}

trap - ERR DEBUG RETURN
set +euC -f
IFS=$' \\t\\n'
millrace_which=$1 millrace_pids=() millrace_stages=()
: >>"$millrace_notes/job-kinds"
millrace_noted=$'\\n'$(<"$millrace_notes/job-kinds")
millrace_harmless=$(<"$millrace_notes/harmless-variables")
# A job starts "[1]+ 123 Running  COMMAND", and each later stage of its pipeline "  124  | COMMAND".
{
  while IFS= read -r millrace_line; do
    if [[ $millrace_line =~ ^\\[[0-9]+\\][-+]?\\ +([0-9]+)\\ +[^\\ ]+(\\ [^\\ ]+)*\\ \\ +(.*) ]]; then
      millrace_next=("\${BASH_REMATCH[@]}")
      note_job
      millrace_pids=("\${millrace_next[1]}") millrace_stages=("\${millrace_next[3]}")
    elif [[ $millrace_line =~ ^\\ +([0-9]+)\\ [^|]*\\|\\ (.*) ]]; then
      millrace_pids+=("\${BASH_REMATCH[1]}") millrace_stages+=("\${BASH_REMATCH[2]}")
    else
      millrace_stages[\${#millrace_stages[@]} - 1]+=$'\\n'$millrace_line
    fi
  done
  note_job
} <"$millrace_notes/jobs" >>"$millrace_notes/job-kinds"
`;

/**
 * Sourced at the script's end, to fail the task if a job that may write an output has failed unseen.
 * `millrace_waited` holds what the script gave to `wait`.
 */
export const CHECK_JOBS_SCRIPT = `millrace_check_jobs() {
  local IFS=$' \\t\\n' notes=\${BASH_SOURCE[0]%/*} listed is_listed disturbed= awaited= pid role course traits status
  local waited=" \${millrace_waited//$'\\n'/ } "
  listed=$(<"$notes/jobs")
  [[ ! -e $notes/awaited ]] || awaited=$(<"$notes/awaited") disturbed=$(<"$notes/disturbed")
  while read -r -u 9 pid role course traits; do
    [[ $role != idle && $course == ends && $traits != *,feeds,* && " $disturbed " != *" $pid "* ]] || continue
    [[ ! -e /proc/$pid ]] || continue
    is_listed=$'(^|\\n)[][0-9+-]* +'"$pid "
    if [[ " $awaited " != *" $pid "* ]]; then
      # The script may have killed this job, or have asked for its status. "wait -n" and "wait %1" do not say whose.
      [[ ! -s $notes/kills && $waited != *" $pid "* ]] || continue
      [[ $listed =~ $is_listed || $waited != *[-%]* ]] || continue
    fi
    builtin wait "$pid" && continue || status=$?
    # 127 is for a process that bash has forgotten or never knew, and 141 for one whose reader had enough.
    [[ $status == 127 && ! $listed =~ $is_listed || $status == 141 ]] && continue
    # From grep, 1 means that it found nothing.
    [[ $status == 1 && $traits == *,greps,* ]] && continue
    [[ $status != 137 && -s $notes/kills ]] && continue
    echo "${FAILED} $status" >|"$notes/${UNFINISHED}"
  done 9<"$notes/job-kinds"
  return 0
}
millrace_check_jobs
`;

/**
 * Sourced as `on-sink-exit STATUS greps|plain` when a `>(…)` ends. It must report for itself, because its parent is
 * as a rule a program such as `tee`, which never asks. The second note outlasts a wait that is under way.
 */
export const ON_SINK_EXIT_SCRIPT = `millrace_notes=\${BASH_SOURCE[0]%/*}
[[ $1 == 0 || $1 == 141 || $1,$2 == 1,greps || ($1 -gt 128 && -s $millrace_notes/kills) ]] && return 0
echo "${FAILED} $1" >|"$millrace_notes/failed-sink"
echo "${FAILED} $1" >|"$millrace_notes/${UNFINISHED}"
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
"$BASH" -p "$millrace_notes/${WAIT_FILE}" "$1" "" "$2" ${MAX_QUIET_SECONDS} "$$" || exit
[[ -s $millrace_notes/${UNFINISHED} ]] || . "$millrace_notes/check-jobs"
`;
