import { abridged } from "../../util/words.ts";
import { layOut, STDERR } from "../executors/layout.ts";
import { lastLinesOf, recentLog } from "../files/tail.ts";
import type { TaskRequest } from "../task.ts";

/** The absolute path of an input or output with no name, on any executor. */
const TASK_PATH = /(?<![\w./-])(?:\/[\w./-]*)?\/(arg\/\d+\/\d+|return\/\d+)(?!\d)/g;

/** How tools say what is wrong. The first is for the common option parsers. */
const COMPLAINTS = [
  /\b(undefined|unrecogni[sz]ed|unknown|invalid|illegal|no such) (option|argument|parameter|flag|command)/i,
  /\b(error|fatal):|\[E::/i,
  /\b(ERROR|FATAL)\b|(Error|Exception)\b/,
];
const MAX_EARLIER_LINES = 3;
const WIDEST_EARLIER_LINE = 300;

/** A line that is indented or starts with a flag is most likely part of a usage text or a stack trace. */
const isComplaint = (line: string): boolean => /^[^\s-]/.test(line) && COMPLAINTS.some((words) => words.test(line));

/** A usage text or a stack trace can push the error out of a log's last lines. It is then put before them. */
function excerptOf(log: string): string {
  const tail = lastLinesOf(log);
  if (tail.split("\n").some(isComplaint)) return tail;
  const earlier = log.split("\n").filter(isComplaint).slice(-MAX_EARLIER_LINES);
  if (earlier.length === 0) return tail;
  return [...earlier.map((line) => abridged(line, WIDEST_EARLIER_LINE)), "…", tail].join("\n");
}

/**
 * The end of a task's stderr, for an error. The task's folder is gone by the time that anybody reads it. So an input's
 * path is shown as its `{{ }}`, and any other as it is within the kept folder.
 */
export function stderrTailOf({ script, site }: TaskRequest, folder: string): string {
  const { holes } = layOut(script);
  return excerptOf(recentLog(`${folder}/${STDERR}`)).replace(TASK_PATH, (whole, path: string) => {
    const hole = holes.findIndex((paths) => paths.includes(path));
    if (hole < 0) return whole;
    return path.startsWith("arg/") && holes[hole]?.length === 1 ? `{{${site.holeNames[hole]}}}` : path;
  });
}
