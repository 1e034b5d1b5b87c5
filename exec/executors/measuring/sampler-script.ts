import { NOTES_FOLDER, STDERR } from "../layout.ts";
import { READ_STAT } from "../read-stat.ts";
import { TOKEN_NAME } from "../token.ts";

/** The pause between samples grows from the first to the second with the age of the youngest task. */
export const MIN_PAUSE_MS = 50;
const MAX_PAUSE_MS = 1000;
/** The sampler pauses this many times as long as it works, which keeps it to about 4% of one core. */
const PAUSE_PER_WORK = 25;
/** The clock of processor time is coarse, so the pause that work earns is spread over this many samples. */
const SAMPLES_AVERAGED = 6;
/** Beyond this many new process ids, it is quicker to list /proc than to try each. */
const FEW_IDS = 500;
/** Sharing can matter only among processes of at least this size. */
const LARGE_KB = 1024;
/** A program with its libraries seldom maps more. Beyond it, the process maps data. */
const MAPPED_CODE_KB = 64 * 1024;

/** The sampler's arrays by task. `told_` figures are those that it printed last. */
const BY_TASK = [
  ...["landmark", "born", "is_new", "peak", "held", "misses", "unseen_faults"],
  ...["ended_ticks", "ended_faults", "seen_ticks", "seen_faults", "told_age", "told_peak", "told_ticks"],
];
/** Its arrays by process id. Bash lists them in order, so a parent is read before a child whose time it may inherit. */
const BY_PROCESS = [
  ...["task_of", "started", "resident", "memory", "high_mark", "mapped"],
  ...["own_ticks", "own_faults", "top_ticks", "top_faults"],
];

/** The words that tell the sampler of a task. Each is shell code for one word with no special characters. */
export interface SampledTask {
  /** A number, unique among the sampler's tasks. */
  readonly id: string;
  /** The newest process id from before the task started. */
  readonly after: string;
  readonly folder: string;
  /** Absent for a task in a container or the sandbox. `leader` is the id of its process group or session. */
  readonly host?: { readonly leader: string; readonly token: string };
}

export const taskWords = ({ id, after, folder, host }: SampledTask): string =>
  host ? `${id} ${after} ${folder}/${STDERR} ${host.leader} ${host.token}` : `${id} ${after} ${folder}/${NOTES_FOLDER}`;

/**
 * Samples the memory and processor time of tasks through /proc. It runs beside the tasks and outside any container, so a
 * script cannot tell that it is there. It is in bash because a cluster's node may have nothing else.
 *
 * It takes one task as its arguments, or else reads the lines ` watch TASK` and ` forget ID`. Whenever a task's figures
 * have grown by a few percent, it prints `ID AGE_MS PEAK_KB TICKS SEEN_TICKS FAULTS SEEN_FAULTS MISSES`: see `Sampled`.
 * `stat` holds the fields of /proc/PID/stat from the third on; see proc(5).
 */
export const SAMPLER_SCRIPT = `LC_ALL=C
exec 2>/dev/null
declare -a ${BY_TASK.join(" ")}
declare -a ${BY_PROCESS.join(" ")}
declare -A task_by_mark

${READ_STAT}

read_clock() {
  read -r now _ </proc/uptime
  now=$((10#\${now/./} * 10))
}

watch() {
  read_clock
  landmark[$1]=$3 born[$1]=$now is_new[$1]=1 youngest=$1
  [[ $4 ]] && task_by_mark[$4]=$1 task_by_mark[$5]=$1
  missed_from=\${missed_from:-$2}
}

forget() {
  local key
  for key in "\${!task_of[@]}"; do ((task_of[key] == $1)) && forget_process "$key"; done
  for key in "\${!task_by_mark[@]}"; do [[ \${task_by_mark[$key]} == "$1" ]] && unset "task_by_mark[$key]"; done
  unset {${BY_TASK.join(",")}}"[$1]"
}

forget_process() { unset {${BY_PROCESS.join(",")}}"[$1]"; }

# The first process of a container starts as a program of the engine's.
is_init() {
  local text
  read -r -d '' text <"/proc/$1/status"
  [[ $text =~ NSpid:[0-9[:blank:]]*[[:blank:]]1[^0-9[:blank:]] ]]
}

# Sets "task" to the task that a process belongs to. One in a container or the sandbox is known by the notes that are
# mounted there, which leaves out the engine's client. A daemon on the host is known by its log or its token.
find_task() {
  local path=/proc/$1/root/millrace/${NOTES_FOLDER} entry
  task=\${task_of[stat[1]]}
  # The leader of the task's session is its launcher.
  [[ $task || $1 == "\${stat[3]}" ]] || task=\${task_by_mark[\${stat[2]}]:-\${task_by_mark[\${stat[3]}]}}
  [[ $task ]] && return
  [[ -O /proc/$1 ]] || return
  [[ -d $path ]] && is_init "$1" && return 1
  for path in "$path" "/proc/$1/fd/2"; do
    [[ -d $path || -f $path ]] || continue
    for task in "\${!landmark[@]}"; do [[ $path -ef \${landmark[task]} ]] && return; done
  done
  while IFS= read -r -d '' entry; do
    [[ $entry == ${TOKEN_NAME}=* ]] || continue
    for entry in \${entry#*=}; do task=\${task_by_mark[$entry]} && [[ $task ]] && return; done
  done <"/proc/$1/environ"
  return 1
}

# Looks at the process ids after the first argument, up to the second. With a third, it serves only new tasks.
discover() {
  local pid pids=() task
  if (($2 >= $1 && $2 - $1 <= ${FEW_IDS})); then
    for ((pid = $1 + 1; pid <= $2; pid++)); do [[ -e /proc/$pid ]] && pids+=("$pid"); done
  else
    for pid in /proc/[0-9]*; do
      pid=\${pid#/proc/}
      # Ids wrap around.
      (($2 >= $1 ? pid > $1 && pid <= $2 : pid > $1 || pid <= $2)) && pids+=("$pid")
    done
  fi
  for pid in "\${pids[@]}"; do
    # A thread has no exit signal.
    [[ ! \${task_of[pid]} ]] && read_stat "$pid" && ((stat[35] != -1)) && find_task "$pid" || continue
    [[ ! $3 || \${is_new[task]} ]] && task_of[pid]=$task started[pid]=\${stat[19]}
  done
}

# Updates what a process holds. The kernel's high-water mark shows a spike that came and went since the last sample.
read_memory() {
  local text before=$((memory[$1])) spike
  local fields='VmHWM:[^0-9]*([0-9]+).*RssAnon:[^0-9]*([0-9]+)[^0-9]*([0-9]+)[^0-9]*([0-9]+).*VmSwap:[^0-9]*([0-9]+)'
  read -r -d '' text <"/proc/$1/status"
  [[ $text =~ $fields ]] || { memory[$1]=0; return 1; }
  local mark=\${BASH_REMATCH[1]} files=\${BASH_REMATCH[3]}
  memory[$1]=$((BASH_REMATCH[2] + BASH_REMATCH[4] + BASH_REMATCH[5]))
  ((files > mapped[$1])) && mapped[$1]=$files
  ((mark == high_mark[$1])) && return 0
  high_mark[$1]=$mark spike=$((mark - mapped[$1]))
  # The mark counts mapped files too, so it says little of a process that mostly maps data.
  ((mapped[$1] > ${MAPPED_CODE_KB} && mapped[$1] > spike)) && return 0
  ((spike > peak[task])) && peak[task]=$spike
  ((spike -= before > memory[$1] ? before : memory[$1], spike > excess[task])) && excess[task]=$spike
  return 0
}

# Lowers a task's sum by the pages that its processes share. The kernel walks their page tables for this, which is slow.
count_shared_once() {
  local pid text resident
  local fields='Pss_Anon:[^0-9]*([0-9]+).*Pss_Shmem:[^0-9]*([0-9]+).*SwapPss:[^0-9]*([0-9]+)'
  local before_linux_5_3='Rss:[^0-9]*([1-9][0-9]*)[^0-9]*([0-9]+)'
  for pid in \${large[task]}; do
    text=
    read -r -d '' text <"/proc/$pid/smaps_rollup"
    if [[ $text =~ $fields ]]; then
      ((sum[task] += BASH_REMATCH[1] + BASH_REMATCH[2] + BASH_REMATCH[3] - memory[pid]))
    elif [[ $text =~ $before_linux_5_3 ]]; then
      ((sum[task] += memory[pid] * BASH_REMATCH[2] / BASH_REMATCH[1] - memory[pid]))
    fi
  done
  # If one has let go of its pages meanwhile, its share may have been counted again for the others.
  for pid in \${large[task]}; do
    read_stat "$pid" && ((stat[21] * 2 >= resident[pid])) || sum[task]=0
  done
}

sample_process() {
  local pid=$1 task=\${task_of[$1]}
  if ! read_stat "$pid" || [[ \${stat[19]} != "\${started[pid]}" ]]; then
    ((ended_ticks[task] += top_ticks[pid], ended_faults[task] += top_faults[pid]))
    forget_process "$pid"
    return
  fi
  local own=$((stat[11] + stat[12])) all_ticks=$((stat[11] + stat[12] + stat[13] + stat[14])) all_faults=$((stat[7] + stat[8]))
  ((ticks[task] += all_ticks, faults[task] += all_faults))
  # When a process ends, its counts pass to its parent. If that is not the task's, they must be kept here.
  [[ \${task_of[stat[1]]} ]] || top_ticks[pid]=$all_ticks top_faults[pid]=$all_faults
  # Between "vfork" and "exec", a child has the very memory of its parent, which waits.
  [[ \${stat[0]} == D ]] && waiting_size[pid]=\${stat[20]}
  ((stat[6] & 0x40 && stat[20] == waiting_size[stat[1]])) && return
  # Memory cannot have changed without a page fault or a change of the resident size.
  ((stat[7] == own_faults[pid] && stat[21] == resident[pid])) || read_memory "$pid" || return
  ((seen_ticks[task] += own - own_ticks[pid], seen_faults[task] += stat[7] - own_faults[pid]))
  own_ticks[pid]=$own own_faults[pid]=\${stat[7]} resident[pid]=\${stat[21]}
  ((sum[task] += memory[pid], memory[pid] >= ${LARGE_KB})) && large[task]+=" $pid"
}

sample() {
  local pid task newest total sum=() excess=() large=() ticks=() faults=() waiting_size=()
  read -r _ _ _ _ newest </proc/loadavg
  [[ $missed_from ]] && discover "$missed_from" "$newest" new
  [[ $examined ]] && discover "$examined" "$newest"
  examined=$newest missed_from= is_new=()
  for pid in "\${!task_of[@]}"; do sample_process "$pid"; done
  read_clock
  for task in "\${!landmark[@]}"; do
    [[ \${large[task]} == " "*" "* ]] && ((sum[task] + excess[task] > peak[task])) && count_shared_once
    # A spike comes on top of what the task held both before and after it.
    ((total = (sum[task] < held[task] ? sum[task] : held[task]) + excess[task], held[task] = sum[task]))
    ((total < sum[task])) && total=\${sum[task]}
    ((total > peak[task])) && peak[task]=$total
    ((ticks[task] += ended_ticks[task], faults[task] += ended_faults[task]))
    ((total = faults[task] - seen_faults[task], total > unseen_faults[task] && ++misses[task], unseen_faults[task] = total))
    tell
  done
}

tell() {
  local age=$((now - born[task]))
  ((peak[task] * 100 > told_peak[task] * 101 || ticks[task] * 50 > told_ticks[task] * 51 || age * 50 > told_age[task] * 51)) || return
  ((told_peak[task] = peak[task], told_ticks[task] = ticks[task], told_age[task] = age))
  echo "$task $age $((peak[task])) $((ticks[task])) $((seen_ticks[task])) $((faults[task])) $((seen_faults[task])) $((misses[task]))"
}

# Sets "due" to the time of the next sample.
plan_next() {
  local pause=$(((now - born[youngest]) / 40))
  ((pause = pause < ${MIN_PAUSE_MS} ? ${MIN_PAUSE_MS} : pause > ${MAX_PAUSE_MS} ? ${MAX_PAUSE_MS} : pause))
  read_stat $$
  ((owed_ms += (stat[11] + stat[12] - spent) * 10 * ${PAUSE_PER_WORK}, spent = stat[11] + stat[12]))
  ((pause = owed_ms / ${SAMPLES_AVERAGED} > pause ? owed_ms / ${SAMPLES_AVERAGED} : pause, due = now + pause))
}

# Waits until a sample is due, and obeys orders meanwhile. A read that times out may lose a byte, so it is given only
# the space that each order starts with.
await_next() {
  local seconds order
  while
    while read -t 0; do
      read -r -a order || exit
      "\${order[@]}"
    done
    read_clock
    ((owed_ms -= now - \${paid_at:-$now}, owed_ms = owed_ms < 0 ? 0 : owed_ms, paid_at = now))
    # A new task is looked at as soon as the sampler can afford it.
    [[ $missed_from ]] && ((due > now + owed_ms / ${SAMPLES_AVERAGED})) && due=$((now + owed_ms / ${SAMPLES_AVERAGED}))
    ((\${#landmark[@]} == 0 || now < due))
  do
    if ((\${#landmark[@]})); then
      printf -v seconds %d.%03d $(((due - now) / 1000)) $(((due - now) % 1000))
      IFS= read -r -n 1 -t "$seconds" _
    else
      examined=
      IFS= read -r -n 1 _ || exit
    fi
  done
}

if (($#)); then
  watch "$@"
  # A pipe to which nothing is written.
  exec <> <(:) || exit
fi
while await_next; [[ -e /proc/$PPID ]]; do
  sample
  [[ \${born[youngest]} ]] || for youngest in "\${!born[@]}"; do :; done
  plan_next
done
`;
