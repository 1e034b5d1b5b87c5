import { layOut, STDERR } from "../executors/layout.ts";
import { tailOf } from "../files/tail.ts";
import type { TaskRequest } from "../task.ts";

/** The absolute path of an input or output with no name, on any executor. */
const TASK_PATH = /(?<![\w./-])(?:\/[\w./-]*)?\/(arg\/\d+\/\d+|return\/\d+)(?!\d)/g;

/**
 * The end of a task's stderr, for an error. The task's folder is gone by the time that anybody reads it. So an input's
 * path is shown as its `{{ }}`, and any other as it is within the kept folder.
 */
export function stderrTailOf({ script, site }: TaskRequest, folder: string): string {
  const { holes } = layOut(script);
  return tailOf(`${folder}/${STDERR}`).replace(TASK_PATH, (whole, path: string) => {
    const hole = holes.findIndex((paths) => paths.includes(path));
    if (hole < 0) return whole;
    return path.startsWith("arg/") && holes[hole]?.length === 1 ? `{{${site.holeNames[hole]}}}` : path;
  });
}
