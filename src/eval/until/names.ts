import { isCalled, type TaskName } from "../../../exec/task.ts";

/** The names given to `--until`. Each is a task's name, a dotted part of one, or a title such as `align[liver]`. */
export class UntilNames {
  constructor(readonly all: readonly string[]) {}

  means(task: TaskName): boolean {
    return this.all.some((name) => isCalled(task, name));
  }

  /** Whether every task of an exec is meant, whatever its label. */
  meansAll(exec: string): boolean {
    return this.means({ name: exec, label: "" });
  }

  meansAny(exec: string): boolean {
    return this.meansAll(exec) || this.all.some((name) => name.startsWith(`${exec}[`));
  }

  /** Whether a task with this likely label may be meant. The label grows if another task has it already. */
  mayMean({ name: exec, label }: TaskName): boolean {
    const starts = label === "" ? [""] : [`${label}]`, `${label}, `, `${label} #`];
    return this.all.some((name) => starts.some((start) => name.startsWith(`${exec}[${start}`)));
  }
}
