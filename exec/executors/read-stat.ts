/**
 * A shell function, `read_stat PID`, that sets the array `stat` to the fields of /proc/PID/stat from the third on; see
 * proc(5). It fails if the process is gone.
 */
export const READ_STAT = `read_stat() {
  local line=
  read -r -d '' line <"/proc/$1/stat"
  stat=(\${line##*) })
  [[ $line ]]
}`;
