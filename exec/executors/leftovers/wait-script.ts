import { SCRIPT, STDERR, STDOUT, UNFINISHED } from "../layout.ts";
import { forEachNamedOutput } from "../named-outputs.ts";
import { READ_STAT } from "../read-stat.ts";
import { TOKEN_NAME } from "../token.ts";
import { EVIDENCE } from "./evidence.ts";

export const WAIT_FILE = "wait";
/** How long a writer may do next to nothing before its task fails. */
export const MAX_QUIET_SECONDS = 30;
/** How long to wait for a process that only might matter: one that is running, reads a pipe, or serves an output. */
const GRACE_MS = 3000;
/** The processor time that counts as work, in hundredths of a second. A monitor takes minutes to use as much. */
const BUSY_TICKS = 50;

/**
 * Run as `wait ROOT GROUP TOKEN [MAX_QUIET_SECONDS [SHELL]]` once a script has ended. It waits for the processes that may still
 * write an output, and kills the rest; without MAX_QUIET_SECONDS it kills them all. If the outputs cannot be trusted, it
 * says why in the note `UNFINISHED`. It is in bash because containers and cluster nodes may have nothing else.
 *
 * ROOT is the task's folder, or empty where that is the root of the file system. GROUP is the script's process group,
 * or empty for this shell's. SHELL is the id of the script's bash, if that is waiting for this one: the jobs that watch it
 * cannot end yet, and are left to a second run. `stat` holds the fields of /proc/PID/stat from the third on; see proc(5).
 */
export const WAIT_SCRIPT = `${EVIDENCE}
notes=$millrace_notes root=$1 group=$2 token=$3 max_quiet_seconds=$4 shell=$5
exec </dev/null >/dev/null 2>&1
shopt -s nullglob dotglob
# The task's environment may hold any of these names.
unset silence last_lap has_own_namespace earliest_start
# By process id. A tree of processes goes by the id of its top process.
declare -A spared parent state ticks top has_child disturbed
# By tree. The first three come from the note "job-kinds".
declare -A role course traits kind fed_by is_awake was_writer ticks_before

${READ_STAT}

is_ours() {
  local entry
  ((stat[19] >= earliest_start)) || return
  [[ ! $root ]] && ((has_own_namespace)) && return
  [[ \${stat[2]} == "$group" ]] && return
  [[ $root ]] || return
  [[ /proc/$1/fd/2 -ef $root/${STDERR} ]] && return
  while IFS= read -r -d '' entry; do
    [[ $entry == ${TOKEN_NAME}=* && " \${entry#*=} " == *" $token "* ]] && return
  done <"/proc/$1/environ"
  return 1
}

# Lists /proc until it shows nothing new, since a process may fork and exit while it is being read.
find_leftovers() {
  local path pid is_new=1 passes=0
  local -A seen=()
  pids=() parent=() state=() ticks=() top=() has_child=()
  while ((is_new && passes++ < 5)); do
    is_new=0
    for path in /proc/[0-9]*; do
      pid=\${path#/proc/}
      [[ \${seen[$pid]}\${spared[$pid]} ]] && continue
      seen[$pid]=1 is_new=1
      [[ ! $root || -O $path ]] && read_stat "$pid" && [[ \${stat[0]} != Z || \${stat[17]} -gt 1 ]] && is_ours "$pid" || continue
      pids+=("$pid")
      parent[$pid]=\${stat[1]} state[$pid]=\${stat[0]} has_child[\${stat[1]}]=1
      ticks[$pid]=$((stat[11] + stat[12] + stat[13] + stat[14]))
      # The flags of a process that is exiting, and a pending SIGKILL.
      ((stat[6] & 0x404 || stat[28] & 0x100)) && state[$pid]=dying
    done
  done
  for pid in "\${pids[@]}"; do
    path=$pid
    while [[ \${parent[\${parent[$path]}]} ]]; do path=\${parent[$path]}; done
    top[$pid]=$path
  done
}

# Looks twice before it says no, since a writer that is missed once would be killed, and its output cached unfinished.
has_leftovers() {
  find_leftovers
  ((\${#pids[@]})) || find_leftovers
  ((\${#pids[@]}))
}

is_open_for_writing() {
  local name flags
  while read -r name flags; do [[ $name == flags: ]] && return $(((8#$flags & 3) == 0)); done <"\${1/\\/fd\\///fdinfo/}"
  return 1
}

# Adds a path to "outputs", with all that is below it. The second argument is how many levels down links are followed.
add_output() {
  local path
  outputs+=("$1")
  [[ -d $1 && (! -L $1 || \${2:-1} -gt 0) ]] || return
  for path in "$1"/*; do add_output "$path" $((\${2:-1} - 1)); done
}

is_output() {
  local path
  for path in "\${outputs[@]}"; do [[ $1 -ef $path ]] && return; done
  return 1
}

# Whether one of these descriptors writes to an output.
writes_output() {
  local fd
  for fd; do
    [[ -f $fd && ! $fd -ef $root/${STDOUT} && ! $fd -ef $root/${STDERR} ]] && is_open_for_writing "$fd" && is_output "$fd" && return
  done
  return 1
}

read_arguments() {
  local word
  arguments=()
  while IFS= read -r -d '' word; do arguments+=("$word"); done <"/proc/$1/cmdline"
  program=\${arguments[0]##*/}
}

is_subshell() { [[ $program == *bash && \${arguments[*]: -1} -ef $notes/../${SCRIPT} ]]; }

# Whether the process knows where an output is.
names_output() {
  local entry
  is_output "/proc/$1/cwd" && return
  if is_subshell; then
    [[ \${role[\${top[$1]}]:-$unlisted_subshells} != idle ]]
    return
  fi
  [[ \${arguments[*]} =~ $millrace_output ]] && return
  files_name_output "/proc/$1/cwd" "\${arguments[@]#-*=}" "/proc/$1/fd/0" && return
  while IFS= read -r -d '' entry; do
    [[ $entry != OLDPWD=* && $entry =~ $millrace_output ]] && return
  done <"/proc/$1/environ"
  return 1
}

follows_file() { [[ $program == tail && " \${arguments[*]}" =~ \\ (-[a-z0-9]*[fF]|--follow) && \${arguments[*]} != *--pid* ]]; }

is_listening() {
  local fd fields sockets=
  for fd in "/proc/$1/fd"/*; do [[ -S $fd ]] && sockets+=$(readlink "$fd"); done
  [[ $sockets ]] || return
  for fd in "/proc/$1/net"/{tcp,tcp6,unix}; do
    while read -r -a fields; do
      [[ \${fields[3]} == 0A && $sockets == *"[\${fields[9]}]"* ]] && return
      [[ \${fields[3]} == 00010000 && $sockets == *"[\${fields[6]}]"* ]] && return
    done <<<"$(<"$fd")"
  done
  return 1
}

# Adds to "feeders" the other trees that write to a pipe which this process reads.
find_feeders() {
  local pid fd input
  for input in "/proc/$1/fd"/*; do
    [[ -p $input ]] && ! is_open_for_writing "$input" || continue
    for pid in "\${pids[@]}"; do
      [[ \${top[$pid]} == "\${top[$1]}" ]] && continue
      for fd in "/proc/$pid/fd"/*; do
        [[ $fd -ef $input ]] && is_open_for_writing "$fd" && feeders+=("\${top[$pid]}")
      done
    done
  done
}

# Adds what one process shows of its tree to the tables of "classify".
examine() {
  local pid=$1 tree=\${top[$1]} feeders=()
  read_arguments "$pid"
  if [[ $program == sleep ]]; then
    [[ $pid == "$tree" ]] && is_inert[$tree]=1
    [[ \${parent[$pid]} == "$tree" && \${course[$tree]} == settles ]] && course[$tree]=endless
    is_finite[$tree]=1
    return
  fi
  [[ \${has_child[$pid]} ]] || is_awake[$tree]=1
  writes_output "/proc/$pid/fd"/{[3-9],??*} && holds[$tree]=1
  writes_output "/proc/$pid/fd"/[0-2] && knows[$tree]=1
  if follows_file; then
    [[ $pid == "$tree" && ! \${knows[$tree]} ]] && is_inert[$tree]=1
    return
  fi
  [[ \${was_writer[$tree]} || \${role[$tree]} == writer ]] || names_output "$pid" && knows[$tree]=1
  [[ \${has_child[$pid]} ]] || is_listening "$pid" || is_finite[$tree]=1
  find_feeders "$pid"
  ((\${#feeders[@]})) && fed_by[$tree]+=" \${feeders[*]}"
  if [[ -p /proc/$pid/fd/0 && $pid == "$tree" ]]; then
    kind[$tree]=reader
    # What came through the pipe, from a command that has ended, may have been an output's path.
    [[ \${role[$tree]} == doubtful && ! \${fed_by[$tree]} ]] && knows[$tree]=1
  fi
}

# Gives each tree of processes a kind:
#   writer   may yet write an output, and must end
#   service  may write an output, but is not meant to end
#   reader   reads a pipe, and should end when that closes
#   watcher  may be waiting for the script's bash to end, or reads from a tree that is
#   idle     none of these
classify() {
  local pid tree feeder is_changed=1
  local -A knows=() holds=() is_finite=() is_inert=()
  kind=() fed_by=() is_awake=() outputs=()
  add_output "$root/return" 2
  ${forEachNamedOutput("$notes", "add_output")}
  for pid in "\${pids[@]}"; do examine "$pid"; done
  while ((is_changed)); do
    is_changed=0
    for tree in "\${top[@]}"; do
      if [[ \${is_inert[$tree]} || ! \${knows[$tree]}\${holds[$tree]} ]]; then
        kind[$tree]=\${kind[$tree]:-idle}
        continue
      fi
      kind[$tree]=writer
      [[ ! \${holds[$tree]} && (! \${is_finite[$tree]} || \${course[$tree]} == endless) ]] && kind[$tree]=service
      [[ $shell && \${traits[$tree]} == *,watches,* && \${kind[$tree]} == writer ]] && kind[$tree]=watcher
      for feeder in \${fed_by[$tree]}; do
        # What feeds a writer writes the output too.
        [[ \${knows[$feeder]} ]] || knows[$feeder]=1 is_changed=1
        [[ \${kind[$feeder]} == watcher && \${traits[$tree]} != *,watches,* ]] && traits[$tree]+=,watches, is_changed=1
      done
    done
  done
}

# Kills the trees of these kinds, and succeeds if there were any.
end_trees() {
  local pid doomed=()
  for pid in "\${pids[@]}"; do
    [[ " $* " == *" \${kind[\${top[$pid]}]} "* ]] && doomed+=("$pid") && disturbed[$pid]=1
  done
  ((\${#doomed[@]})) || return
  for pid in "\${!fed_by[@]}"; do disturbed[$pid]=1; done
  # All are stopped first, so that no shell goes on to its next command when its child dies.
  kill -STOP "\${doomed[@]}"
  kill -KILL "\${doomed[@]}"
  return 0
}

end_all() {
  local passes pid
  for ((passes = 0; passes < 100; passes++)); do
    find_leftovers
    ((\${#pids[@]})) || return 0
    for pid in "\${pids[@]}"; do disturbed[$pid]=1; done
    kill -STOP "\${pids[@]}"
    kill -KILL "\${pids[@]}"
    pause 50
  done
}

# Needs no "sleep" program: it reads a pipe to which nothing is written.
pause() {
  local seconds
  printf -v seconds %d.%03d $(($1 / 1000)) $(($1 % 1000))
  [[ $silence ]] || exec {silence}<> <(:)
  read -r -t "$seconds" -u "$silence"
  (($? > 128)) || sleep "$seconds"
}

# Sets "lap_ms" to the time since the last call: at least the argument, and at most 2 s, so that a suspension
# of the task does not count.
lap() {
  local uptime now
  read -r uptime _ </proc/uptime
  now=$((10#\${uptime/./} * 10))
  lap_ms=$((now - \${last_lap:-$now})) last_lap=$now
  ((lap_ms > 2000)) && lap_ms=2000
  ((lap_ms < $1)) && lap_ms=$1
}

# Whether a writer or reader has ended or done some work since the last call. The work must come in one stretch, or a
# loop that takes a sample between its sleeps would pass for busy.
made_progress() {
  local pid tree answer=1
  local -A used=()
  for pid in "\${pids[@]}"; do
    tree=\${top[$pid]}
    [[ \${kind[$tree]} == writer || \${kind[$tree]} == reader ]] && used[$tree]=$((\${used[$tree]:-0} + \${ticks[$pid]}))
  done
  for tree in "\${!ticks_before[@]}"; do [[ \${used[$tree]} ]] || { unset "ticks_before[$tree]"; answer=0; }; done
  for tree in "\${!used[@]}"; do
    if [[ ! \${is_awake[$tree]} || ! \${ticks_before[$tree]} ]]; then
      ticks_before[$tree]=\${used[$tree]}
    elif ((\${used[$tree]} >= \${ticks_before[$tree]} + ${BUSY_TICKS})); then
      ticks_before[$tree]=\${used[$tree]} answer=0
    fi
  done
  return $answer
}

wait_for_writers() {
  local pid tree writer is_needed is_active is_on_disk quiet_ms=0 pause_ms=10 calm_rounds=0 endings=0
  while has_leftovers; do
    classify
    writer= is_needed= is_active= is_on_disk=
    for pid in "\${pids[@]}"; do
      tree=\${top[$pid]}
      if [[ \${kind[$tree]} == writer ]]; then
        writer=$tree
        [[ \${state[$tree]} == dying ]] || was_writer[$tree]=1
        # One that others feed cannot end before they do. Any other may be using a server, which must stay.
        [[ \${fed_by[$tree]} ]] || is_needed=1
      fi
      [[ \${state[$pid]} == D && \${kind[$tree]} =~ writer|reader ]] && is_on_disk=1
      [[ \${state[$pid]} == [RD] || \${kind[$tree]} == service ]] && is_active=1
    done
    made_progress && quiet_ms=0
    [[ $is_needed$is_active ]] && calm_rounds=0 || ((++calm_rounds))
    [[ ! $writer && \${kind[*]} == *watcher* ]] && { has_watcher=1; return; }

    if [[ $writer ]] && ((quiet_ms >= max_quiet_seconds * 1000)); then
      read_arguments "$writer"
      is_subshell && program="a subshell"
      problem="the script left $program in the background, where it could write an output, but it did next to nothing for $max_quiet_seconds s and did not end; wait for it or kill it in the script"
      return
    fi
    if [[ ! $is_needed ]] && ((calm_rounds >= 2 || quiet_ms >= ${GRACE_MS})); then
      # That closes the pipes which they hold, so their readers get time to finish.
      if end_trees idle service; then
        quiet_ms=0 pause_ms=10 calm_rounds=0
        ((++endings < 20)) || [[ $writer ]] || return
      elif [[ ! $writer ]] && ((quiet_ms >= ${GRACE_MS})); then return; fi
    fi
    pause $pause_ms
    lap $pause_ms
    [[ $is_on_disk ]] || ((quiet_ms += lap_ms))
    ((pause_ms = pause_ms < 400 ? pause_ms * 3 / 2 : 500))
  done
}

# This shell and those above it belong to Millrace, but for the script's own, which is only waiting for this one.
for ((pid = $$; pid > 0; pid = stat[1])); do
  spared[$pid]=1
  read_stat $pid || break
  ((pid == PPID)) && earliest_start=\${stat[19]}
  [[ $group ]] || group=\${stat[2]}
  ((pid <= 2 && stat[1] <= 1)) && read_arguments $pid && [[ \${arguments[*]} == *"$notes/wrapper"* ]] && has_own_namespace=1
done
if [[ ! $max_quiet_seconds ]]; then end_all; exit 0; fi
[[ -s $notes/${UNFINISHED} ]] && exit 0
has_leftovers || exit 0

while read -r pid line; do read -r "role[$pid]" "course[$pid]" "traits[$pid]" <<<"$line"; done <"$notes/job-kinds"
read -r unlisted_subshells <"$notes/unlisted-subshells" || unlisted_subshells=writer
# Stands if this shell is killed.
echo "the wait for what the script left in the background was cut short" >"$notes/${UNFINISHED}" || exit
problem= has_watcher=
wait_for_writers
[[ $has_watcher ]] || end_all
# For "check-jobs". Of a writer that is no job the text is unknown, so it may be a grep.
for pid in "\${!was_writer[@]}"; do
  [[ \${role[$pid]:-idle} == idle ]] && echo "$pid writer ends \${traits[$pid]:-,greps,}"
done >>"$notes/job-kinds"
echo "\${!disturbed[*]}" >"$notes/disturbed"
echo "\${!was_writer[*]}" >"$notes/awaited"
[[ -s $notes/failed-sink ]] && problem=$(<"$notes/failed-sink")
printf %s "$problem" >"$notes/${UNFINISHED}"
`;
