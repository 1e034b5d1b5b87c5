/** Links in a task's outputs would lead somewhere else outside its runtime, so the wrapper replaces them with copies. */
import { UNFINISHED } from "../layout.ts";

/** How many files one `cp` is given, which keeps its arguments within the system's limit. */
const FILES_PER_COPY = 200;

/**
 * Shell code that defines `copy_links PATH`, which replaces each link at or below the path with what it leads to.
 * A link that dangles, loops or leads to a pipe is left, for `files/walk.ts` to report. Any other link that cannot be
 * copied is noted in the folder `$notes` and fails the task, since its content would be missing from the result.
 *
 * `has_content PATH ABOVE...` and `copy_folder FROM TO ABOVE...` take the real paths of the folders on the way to them.
 * A link loops if it leads to one of those, or to a folder that holds one.
 */
export const COPY_LINKS = `shopt -s dotglob nullglob
real_path() { (cd -P -- "$1" && pwd); }
has_content() {
  [[ -f $1 || $1 -ef /dev/null ]] && return
  [[ -d $1 ]] || return
  [[ -L $1 ]] || return 0
  local target above
  target=$(real_path "$1") || return 0
  for above in "\${@:2}"; do [[ $above/ == "\${target%/}"/* ]] && return 1; done
  return 0
}
copy_folder() {
  local from entry files=()
  from=$(real_path "$1") && mkdir -- "$2" || return
  [[ -r $from ]] || { echo "$from cannot be read" >&2; return 1; }
  for entry in "$from"/*; do
    if ! has_content "$entry" "$from" "\${@:3}"; then ln -s -- "$entry" "$2/\${entry##*/}"
    elif [[ -d $entry ]]; then copy_folder "$entry" "$2/\${entry##*/}" "$from" "\${@:3}"
    else
      files+=("$entry")
      ((\${#files[@]} < ${FILES_PER_COPY})) || { cp -L -- "\${files[@]}" "$2" && files=(); }
    fi || return
  done
  ((\${#files[@]} == 0)) || cp -L -- "\${files[@]}" "$2"
}
replace_links() {
  local entry parent copy
  if [[ -L $1 ]]; then
    parent=$(real_path "\${1%/*}/") || return
    copy=$parent/.millrace-copy
    has_content "$1" "$parent" || return 0
    [[ -w $parent ]] || chmod u+w -- "$parent"
    if [[ -d $1 ]]; then copy_folder "$1" "$copy" "$parent"; else cp -L -- "$1" "$copy"; fi &&
      rm -- "$1" && mv -- "$copy" "$1"
  elif [[ -d $1 ]]; then
    for entry in "$1"/*; do replace_links "$entry" || return; done
  fi
}
copy_links() {
  replace_links "$1" 2>$notes/links || echo "a link in it cannot be copied: $(<$notes/links)" >$notes/${UNFINISHED}
}`;
