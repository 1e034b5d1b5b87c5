import { NAMED_OUTPUTS, SCRIPT } from "../layout.ts";

/** A pattern, for both bash and JavaScript, that finds the path of an output with no name on any executor. */
export const OUTPUT_PATH = "return/[0-9]";

/** Shell code for the scripts in a task's notes folder that look for an output's path. */
export const EVIDENCE = `millrace_notes=\${BASH_SOURCE[0]%/*}
millrace_output='${OUTPUT_PATH}'
# A tool can write a named output without being told its path, so then every command counts as knowing it.
[[ -f $millrace_notes/${NAMED_OUTPUTS} ]] && millrace_output=^

# Whether one of the words after the first names a file that has an output's path in its first 64 KiB.
# The first word is the folder that relative names start from.
files_name_output() {
  local word content
  for word in "\${@:2}"; do
    [[ $word == /* ]] || word=$1/$word
    [[ -f $word && -s $word && ! $word -ef $millrace_notes/../${SCRIPT} ]] || continue
    content=
    read -r -N 65536 content <"$word"
    [[ $content =~ $millrace_output ]] && return 0
  done
  return 1
}
`;
