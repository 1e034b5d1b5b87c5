/** The short link that a job makes to its folder, on its own node. `local/short-link.ts` says why. */
import { basename } from "node:path";
import { shellQuote } from "../../../util/shell.ts";
import { readNote } from "../folder.ts";
import { isPlainPath, NOTES_FOLDER } from "../layout.ts";
import { LINK_PLACES } from "../local/short-link.ts";

const REFRESH_SECONDS = 10;
const LINK_TARGETS = `${NOTES_FOLDER}/link-targets`;

/**
 * Where the links in a job's outputs led on its node. A link to the node's own disk dangles on this machine, and must
 * not be taken for one that never had any content.
 */
export const linkTargetsOnNode = (folder: string): string[] =>
  readNote(`${folder}/${LINK_TARGETS}`)?.split("\0").slice(0, -1) ?? [];

/** The folder that holds the link, where /tmp can be written to. */
export const linkHolderOf = (folder: string): string => `/tmp/${basename(folder)}`;

/** Where the store's path has special characters, scripts are given the link instead. */
export const plainPathOf = (folder: string): string => (isPlainPath(folder) ? folder : `${linkHolderOf(folder)}/task`);

/**
 * Shell code that sets `millrace_short` to the link, or to the folder if no link can be made, and defines these functions:
 * `keep_link` guards it against purges until it is killed, and `remove_link` removes it.
 * `bypass_link PATH` makes the links at or below an output independent of it, since they are followed on another machine.
 */
export function linkCode(folder: string): string {
  const name = basename(folder);
  // The paths in the script cannot be changed any more, so if they need the link it has only one place.
  const holders = isPlainPath(folder) ? LINK_PLACES.map((place) => `${place}/${name}`) : [linkHolderOf(folder)];
  return `millrace_folder=${shellQuote(folder)}
owns_holder() { [[ -d $millrace_holder && -O $millrace_holder && ! -L $millrace_holder ]]; }
make_link() {
  mkdir -m 700 $millrace_holder 2>/dev/null
  owns_holder && { [[ -L $millrace_holder/task ]] || ln -s "$millrace_folder" $millrace_holder/task; }
}
keep_link() { while sleep ${REFRESH_SECONDS}; do make_link && touch -h $millrace_holder $millrace_holder/task; done; }
remove_link() { owns_holder && rm -rf $millrace_holder; }
declare -A bypassed
bypass_link() {
  local path=$1 each
  if [[ -L $path ]]; then
    path=$(readlink -e -- "$1") || return
    printf '%s\\0' "$path" >>"$millrace_folder/${LINK_TARGETS}"
    [[ -w \${1%/*} ]] || chmod u+w "\${1%/*}"
    ln -sfn -- "$path" "$1"
    [[ $path == "$(pwd -P)"/* && ! \${bypassed[$path]} ]] || return
    bypassed[$path]=1
  fi
  for each in "$path"/*; do [[ -L $each || -d $each ]] && bypass_link "$each"; done
}
millrace_short=$millrace_folder
for millrace_holder in ${holders.join(" ")}; do make_link && millrace_short=$millrace_holder/task && break; done`;
}
