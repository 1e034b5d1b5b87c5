import type { Emit } from "../events.ts";
import { layOut } from "../executors/layout.ts";
import type { TaskFailure } from "../failure.ts";
import type { TaskResult } from "../store/result.ts";
import { showPosition, type TaskRequest, taskTitle } from "../task.ts";

/** Shows a request's `namingHint` if its script fails or leaves an output empty, once for each exec. */
export class NamingHints {
  /** The positions of the execs that have had their hint. */
  readonly #hinted = new Set<string>();

  constructor(private readonly emit: Emit) {}

  afterFailure(request: TaskRequest, { kind }: TaskFailure): void {
    // A name cannot mend a timeout or a lost node.
    if (kind === "exit" || kind === "bad-output") this.#hint(request, "failed");
  }

  afterSuccess(request: TaskRequest, { outputs }: TaskResult): void {
    const isEmpty = (index: number): boolean => {
      const output = outputs[index];
      return output ? ("file" in output ? output.file[1] : output.dir.length) === 0 : false;
    };
    if (request.namingHint === undefined || !outputs.some((_, index) => isEmpty(index))) return;
    // A dir that the script never mentions is empty on purpose.
    const empty = [...layOut(request.script).outputs.keys()].find(isEmpty);
    if (empty !== undefined) this.#hint(request, `left its output ${request.site.outputNames[empty]} empty`);
  }

  #hint({ site, namingHint }: TaskRequest, outcome: string): void {
    const { position } = site;
    if (namingHint === undefined || this.#hinted.has(showPosition(position))) return;
    this.#hinted.add(showPosition(position));
    this.emit({ kind: "warning", position, message: `${taskTitle(site)} ${outcome}; ${namingHint}` });
  }
}
