import { SCRIPT, STDERR, STDOUT, UNFINISHED } from "../layout.ts";
import { TOKEN_NAME } from "../token.ts";
import { EVIDENCE, SCRIPT_KILLS } from "./evidence.ts";

export const WAIT_FILE = "wait";
/** How long a writer may do next to nothing before its task fails. */
export const MAX_QUIET_SECONDS = 30;
/** How long to wait for a process that only might matter: one that is running, reads a pipe, or serves an output. */
const GRACE_MS = 3000;
/** The processor time that counts as work, in hundredths of a second. A monitor takes minutes to use as much. */
const BUSY_TICKS = 50;

/**
 * Run as `wait ROOT GROUP TOKEN [MAX_QUIET_SECONDS]` once a script has ended. It waits for the processes that may still
 * write an output, and kills the rest; without the last argument it kills them all. If the outputs cannot be trusted, it
 * says why in the note `UNFINISHED`. It is in bash because containers and cluster nodes may have nothing else.
 *
 * ROOT is the task's folder, or empty where that is the root of the file system. GROUP is the script's process group,
 * or empty for this shell's. `stat` holds the fields of /proc/PID/stat from the third on; see proc(5).
 */
export const WAIT_SCRIPT = `${EVIDENCE}
notes=$millrace_notes root=$1 group=$2 token=$3 max_quiet_seconds=$4
exec </dev/null >/dev/null 2>&1
shopt -s nullglob dotglob
# The task's environment may hold any of these names.
unset silence last_lap has_own_namespace earliest_start
declare -A spared parent state ticks top job_kind has_child kind is_fed was_writer disturbed

read_stat() {
  local line=
  read -r -d '' line <"/proc/$1/stat"
  stat=(\${line##*) })
  [[ $line ]]
}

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

is_open_for_writing() {
  local name flags
  while read -r name flags; do [[ $name == flags: ]] && return $(((8#$flags & 3) == 0)); done <"\${1/\\/fd\\///fdinfo/}"
  return 1
}

list_outputs() {
  local path
  for path in "$1"/*; do
    outputs+=("$path")
    [[ -d $path && (! -L $path || $1 == "$root/return") ]] && list_outputs "$path"
  done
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
    [[ ! \${job_kind[\${top[$1]}]} && $unlisted_subshells == writer ]]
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

# Gives each tree of processes a kind, under the id of its top process:
#   writer   may yet write an output, and must end
#   service  may write an output, but is not meant to end
#   reader   reads a pipe, and should end when that closes
#   idle     none of these
classify() {
  local pid tree is_changed=1 feeders
  local -A knows=() holds=() is_finite=() is_inert=() fed_by=()
  kind=() is_fed=() outputs=("$root/return")
  list_outputs "$root/return"
  for pid in "\${pids[@]}"; do
    tree=\${top[$pid]}
    read_arguments "$pid"
    if [[ $program == sleep ]]; then
      [[ $pid == "$tree" ]] && is_inert[$tree]=1
      is_finite[$tree]=1
      continue
    fi
    writes_output "/proc/$pid/fd"/{[3-9],??*} && holds[$tree]=1
    writes_output "/proc/$pid/fd"/[0-2] && knows[$tree]=1
    if follows_file; then
      [[ $pid == "$tree" && ! \${knows[$tree]} ]] && is_inert[$tree]=1
      continue
    fi
    [[ \${was_writer[$tree]} || \${job_kind[$tree]} == *writer ]] || names_output "$pid" && knows[$tree]=1
    [[ \${has_child[$pid]} ]] || is_listening "$pid" || is_finite[$tree]=1
    [[ -p /proc/$pid/fd/0 && $pid == "$tree" ]] && kind[$tree]=reader
    feeders=()
    find_feeders "$pid"
    fed_by[$tree]+=" \${feeders[*]}"
  done
  while ((is_changed)); do
    is_changed=0
    for tree in "\${top[@]}"; do
      if [[ \${is_inert[$tree]} || ! \${knows[$tree]}\${holds[$tree]} ]]; then
        kind[$tree]=\${kind[$tree]:-idle}
        continue
      fi
      kind[$tree]=writer
      [[ ! \${holds[$tree]} && (! \${is_finite[$tree]} || \${job_kind[$tree]} == endless-*) ]] && kind[$tree]=service
      # What feeds a writer writes the output too.
      for pid in \${fed_by[$tree]}; do [[ \${knows[$pid]} ]] || knows[$pid]=1 is_changed=1; done
    done
  done
  for tree in "\${!fed_by[@]}"; do [[ \${fed_by[$tree]} == *[0-9]* ]] && is_fed[$tree]=1; done
}

# Kills the trees of these kinds, and succeeds if there were any.
end_trees() {
  local pid doomed=()
  for pid in "\${pids[@]}"; do
    [[ " $* " == *" \${kind[\${top[$pid]}]} "* ]] && doomed+=("$pid") && disturbed[$pid]=1
  done
  ((\${#doomed[@]})) || return
  for pid in "\${!is_fed[@]}"; do disturbed[$pid]=1; done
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

wait_for_writers() {
  local pid tree writer is_needed is_active used used_before=0 quiet_ms=0 pause_ms=10 calm_rounds=0 endings=0
  while find_leftovers; ((\${#pids[@]})); do
    classify
    writer= is_needed= is_active= used=0
    for pid in "\${pids[@]}"; do
      tree=\${top[$pid]}
      if [[ \${kind[$tree]} == writer ]]; then
        writer=$tree
        [[ \${state[$tree]} == dying ]] || was_writer[$tree]=1
        # One that others feed cannot end before they do. Any other may be using a server, which must stay.
        [[ \${is_fed[$tree]} ]] || is_needed=1
      fi
      if [[ \${kind[$tree]} == writer || \${kind[$tree]} == reader ]]; then
        ((used += ticks[$pid]))
        [[ \${state[$pid]} == D ]] && quiet_ms=0
      fi
      [[ \${state[$pid]} == [RD] || \${kind[$tree]} == service ]] && is_active=1
    done
    ((used < used_before || used >= used_before + ${BUSY_TICKS})) && used_before=$used quiet_ms=0
    [[ $is_needed$is_active ]] && calm_rounds=0 || ((++calm_rounds))

    if [[ $writer ]] && ((quiet_ms >= max_quiet_seconds * 1000)); then
      read_arguments "$writer"
      is_subshell && program="a subshell"
      problem="the script left $program in the background, where it could write an output, but it did next to nothing for $max_quiet_seconds s and did not end; wait for it or kill it in the script"
      return
    fi
    if [[ ! $is_needed ]] && ((calm_rounds >= 2 || quiet_ms >= ${GRACE_MS})); then
      # That closes the pipes which they hold, so their readers get time to finish.
      if end_trees idle service; then quiet_ms=0 pause_ms=10 calm_rounds=0; ((++endings < 20)) || [[ $writer ]] || return
      elif [[ ! $writer ]] && ((quiet_ms >= ${GRACE_MS})); then return; fi
    fi
    pause $pause_ms
    lap $pause_ms
    ((quiet_ms += lap_ms, pause_ms = pause_ms < 400 ? pause_ms * 3 / 2 : 500))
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
find_leftovers
((\${#pids[@]})) || [[ -s $notes/jobs ]] || exit 0

while read -r pid line; do job_kind[$pid]=$line; done <"$notes/job-kinds"
# A writer that was running when the script ended may have failed since.
if ! ${SCRIPT_KILLS}; then
  jobs=$(<"$notes/jobs")
  for pid in "\${!job_kind[@]}"; do [[ \${job_kind[$pid]} == writer && $jobs == *" $pid "* ]] && was_writer[$pid]=1; done
fi
read -r unlisted_subshells <"$notes/unlisted-subshells" || unlisted_subshells=writer
# Stands if this shell is killed.
echo "the wait for what the script left in the background was cut short" >"$notes/${UNFINISHED}" || exit
problem=
wait_for_writers
end_all
# These ended of their own accord, so their statuses mean something.
for pid in "\${!was_writer[@]}"; do [[ \${disturbed[$pid]} ]] || echo "$pid \${job_kind[$pid]:+job}"; done >"$notes/awaited"
printf %s "$problem" >"$notes/${UNFINISHED}"
`;
