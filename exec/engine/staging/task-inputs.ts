/** Puts one task's inputs in its folder for each attempt, and judges afterwards whether sharing them made a difference. */
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { abridged, someOf } from "../../../util/words.ts";
import { type Content, Dir } from "../../../values/dir.ts";
import type { Ended, Mount } from "../../executors/executor.ts";
import { readNote } from "../../executors/folder.ts";
import { isNamed, layOut, type ScriptPaths, STDERR } from "../../executors/layout.ts";
import { InputError, type TaskFailure } from "../../failure.ts";
import { errorCode } from "../../files/errors.ts";
import { joinLocation } from "../../files/location.ts";
import { shouldYield, yieldToEventLoop } from "../../files/pace.ts";
import { tailOf } from "../../files/tail.ts";
import { discardsErrors, mayBeTranslated } from "../../script/input-needs.ts";
import type { Place, TaskRequest, TaskSite } from "../../task.ts";
import { inputsOf, scriptHash } from "../../task-key.ts";
import { settleAll } from "../settle-all.ts";
import { findComplaint } from "./complaints.ts";
import { copyInputs } from "./copy.ts";
import { Footprint } from "./footprint.ts";
import { byOrigin } from "./origins.ts";
import { autoSharing, linkSharing, NO_SHARING, type Sharing } from "./placing.ts";
import { fitsBudget, type Input, placedInputs } from "./plan.ts";
import type { Change } from "./shared-files.ts";
import type { Placement } from "./sources.ts";
import type { Staging } from "./staging.ts";
import { type Finding, Watch } from "./watch.ts";

/** In a batch job's folder. A later release may adopt the job, so these names and `SavedSharing` must not change. */
const SAVED_SHARING = "shared-inputs";
const SAVED_HOLD = "shared-inputs-hold";

interface SavedSharing {
  readonly inputs: readonly { readonly hole: number; readonly watch: string }[];
  readonly isSilenced: boolean;
}

export type StagedRequest = Pick<TaskRequest, "script" | "outputs" | "settings"> & {
  readonly site: Pick<TaskSite, "holeNames">;
};

/** Why an attempt does not count. */
export interface Objection {
  readonly failure: TaskFailure;
  /** The task is to run again, at no cost in `retries`. */
  readonly runsAgain: boolean;
}

interface SharedInput {
  readonly hole: number;
  /** Undefined if an adopted job's watch is gone. */
  readonly watch: Watch | undefined;
  placement?: Placement;
}

const objection = (problem: string, runsAgain: boolean): Objection => ({
  failure: { kind: "shared-input", problem },
  runsAgain,
});

const copiesAll = ({ stage }: StagedRequest["settings"], inputs: readonly Input[]): boolean =>
  stage === "copy" || (stage !== "link" && fitsBudget(inputs));

/** What must be in the store before a task is staged. The user's files need not be, if it can use them where they lie. */
export function prerequisites({ script, settings }: StagedRequest, place: Place): Content[] {
  const contents = inputsOf(script);
  const mayUseOriginals = settings.stage === "link" || place.kind !== "host";
  if (!mayUseOriginals || copiesAll(settings, layOut(script).inputs)) return contents;
  return contents.flatMap((content) => byOrigin(content).stored);
}

export class TaskInputs {
  readonly #layout: ScriptPaths<Content>;
  readonly #inputs: readonly Input[];
  readonly #isIsolated: boolean;
  /** Every input is copied, whatever happens. */
  readonly #isPlain: boolean;
  readonly #isLinked: boolean;
  /** Why the task is being run again. */
  #rerunFor: "complaint" | "change" | undefined;

  // These belong to the latest attempt.
  #shared: SharedInput[] = [];
  #isSilenced = false;
  #isInUse = false;
  #footprint: Footprint | undefined;

  constructor(
    private readonly staging: Staging,
    private readonly request: StagedRequest,
    private readonly place: Place,
    /** Told of what the user should know about the exec. */
    private readonly warn: (message: string) => void,
  ) {
    this.#layout = layOut(request.script);
    this.#inputs = placedInputs(this.#layout);
    this.#isIsolated = place.kind !== "host";
    this.#isLinked = request.settings.stage === "link";
    this.#isPlain = copiesAll(request.settings, this.#inputs);
  }

  get isSharing(): boolean {
    return this.#shared.length > 0;
  }

  /** Whether `afterOutputs` may wait for other tasks to end. */
  get isCheckedInGroups(): boolean {
    return this.#shared.some(({ watch }) => watch?.isLarge);
  }

  /** Puts the inputs and the empty dir outputs in a folder. `release` must follow, however this ends. */
  async stage(folder: string): Promise<Mount[]> {
    for (const [index, path] of this.#layout.outputs)
      if (this.request.outputs[index] === "dir") mkdirSync(`${folder}/${path}`);
    const { methods, isSilenced } = this.#chooseSharing();
    this.#shared = [];
    this.#isSilenced = isSilenced;
    this.#isInUse = true;
    try {
      const { mounts, mtimeMs } = methods.size > 0 ? await this.#share(folder, methods) : { mounts: [] };
      const copies = this.#inputs.filter((input) => !methods.has(input));
      await copyInputs(copies, folder, this.staging.copyFile, mtimeMs);
      const noted = this.#rerunFor === "change" ? this.#inputs : this.#mentionedTwice();
      this.#footprint = noted.length > 0 ? new Footprint(folder, (input) => !methods.has(input)) : undefined;
      await this.#footprint?.note(noted);
      return mounts;
    } catch (error) {
      if (errorCode(error) !== "ENAMETOOLONG" || !(error instanceof Error)) throw error;
      const path = String("dest" in error ? error.dest : "path" in error && error.path).replace(folder, "");
      throw new InputError(`a path in an input is too long for the file system: ${abridged(path)}`);
    }
  }

  /** Leaves in a job's folder what a later run needs to judge the job, if it adopts it. */
  saveForAdoption(folder: string): void {
    if (!this.isSharing) return;
    const inputs = this.#shared.flatMap(({ hole, watch }) =>
      watch ? { hole, watch: watch.save(this.staging.newPath) } : [],
    );
    const saved: SavedSharing = { inputs, isSilenced: this.#isSilenced };
    writeFileSync(`${folder}/${SAVED_SHARING}`, JSON.stringify(saved));
    this.staging.hold(`${folder}/${SAVED_HOLD}`);
  }

  /**
   * The first half of the judgement: whether the script seems to have been refused something that a copy allows.
   * `failedCommand` gives the text of the command that ended the script, if that is known.
   */
  async beforeOutputs(
    { folder, failure, isAdopted }: Ended,
    failedCommand: () => string | undefined,
  ): Promise<Objection | undefined> {
    if (isAdopted) this.#adopt(folder);
    const complaint = this.isSharing ? await this.#complaintIn(folder, failure, failedCommand) : undefined;
    if (complaint !== undefined && !this.#isLinked) {
      this.#rerunFor = "complaint";
      this.staging.setup.store.copyingScripts.add(this.#scriptId());
      return objection(`needs its own copy of ${this.#sharedNames()}: ${complaint}`, true);
    }
    await this.#reviewFootprint(failure);
    if (complaint === undefined) return undefined;
    const problem = `was refused something that a copy of ${this.#sharedNames()} allows, and stage is "link": ${complaint}`;
    // A result that was made with mounts has the key of one made with copies, so it must not differ.
    if (!failure && this.#isIsolated) return objection(problem, false);
    this.warn(problem);
    return undefined;
  }

  /** Takes the shared inputs out of the task's folder. An output may lead to one, so the outputs must be stored first. */
  async release(isReusable: boolean): Promise<void> {
    if (!this.#isInUse) return;
    this.#isInUse = false;
    for (const { watch, placement } of this.#shared) {
      watch?.leave();
      await placement?.takeBack?.(isReusable);
      if (shouldYield()) await yieldToEventLoop();
    }
  }

  /** The shared inputs that changed while the task had them. Objects among them are restored, or else removed. */
  async changes(): Promise<{ readonly name: string; readonly change: Change }[]> {
    const checking = this.#shared.map(async ({ hole, watch }) => {
      const finding: Finding | undefined = watch ? await watch.check() : { change: "touched" };
      const name = `${this.request.site.holeNames[hole]}${finding?.userPath ? ` (${finding.userPath})` : ""}`;
      return finding ? [{ name, change: finding.change }] : [];
    });
    return (await Promise.all(checking)).flat();
  }

  /** The second half of the judgement, after `release`: whether the task could have read a change to a shared input. */
  async afterOutputs(): Promise<Objection | undefined> {
    const changes = await this.changes();
    const found = changes.find(({ change }) => change === "changed") ?? changes[0];
    if (!found) return undefined;
    const problem = `had its input ${found.name} ${found.change} while it ran`;
    const isFirst = this.#rerunFor === undefined;
    this.#rerunFor ??= "change";
    if (this.#isLinked) {
      const advice = '; with stage "link", a script must only read its inputs';
      return found.change === "touched" && isFirst ? objection(problem, true) : objection(problem + advice, false);
    }
    this.staging.suspects.add(this.#scriptId());
    return objection(`${problem}, so it gets its own copy`, true);
  }

  /** A script that needs copies with mounts may do without them on the host. */
  #scriptId(): string {
    return `${this.#isIsolated ? "mounts" : "links"} ${scriptHash(this.request.script.fragments)}`;
  }

  #chooseSharing(): Sharing {
    if (this.#isPlain) return NO_SHARING;
    if (this.#isLinked) return linkSharing(this.#inputs, this.#isIsolated);
    const { suspects, setup } = this.staging;
    const id = this.#scriptId();
    if (this.#rerunFor || suspects.has(id) || setup.store.copyingScripts.has(id)) return NO_SHARING;
    if (mayBeTranslated(this.request.script, this.request.settings.env)) return NO_SHARING;
    return autoSharing(this.request.script, this.#inputs, this.#isIsolated, this.staging);
  }

  /** `mtimeMs` is that of the newest shared file. */
  async #share(folder: string, methods: Sharing["methods"]): Promise<{ mounts: Mount[]; mtimeMs?: number }> {
    const mounts: Mount[] = [];
    let mtimeMs = 0;
    await settleAll(
      Array.from(methods, async ([{ path, input, hole }, method]) => {
        const source = await this.staging.source(input, method, this.#isLinked);
        const shared: SharedInput = { hole, watch: source.watch };
        this.#shared.push(shared);
        mkdirSync(dirname(`${folder}/${path}`), { recursive: true });
        shared.placement = await source.place(`${folder}/${path}`);
        for (const mount of shared.placement.mounts ?? [])
          mounts.push({ ...mount, path: joinLocation(path, mount.path || undefined) });
        mtimeMs = Math.max(mtimeMs, Math.ceil(source.mtimeMs));
      }),
    );
    return { mounts, mtimeMs };
  }

  #adopt(folder: string): void {
    const text = readNote(`${folder}/${SAVED_SHARING}`);
    const saved = text === undefined ? undefined : (JSON.parse(text) as SavedSharing);
    this.#shared =
      saved?.inputs.map(({ hole, watch }) => ({ hole, watch: Watch.load(this.staging.files, watch) })) ?? [];
    this.#isSilenced = saved?.isSilenced ?? false;
    this.#footprint = undefined;
  }

  async #complaintIn(
    folder: string,
    failure: TaskFailure | undefined,
    failedCommand: () => string | undefined,
  ): Promise<string | undefined> {
    // The script has not started, so it costs nothing to try without the mounts.
    if (failure?.kind === "refused")
      return this.#isIsolated && /mount|bind|statfs|too long|arguments/i.test(failure.problem)
        ? failure.problem
        : undefined;
    if (failure && failure.kind !== "exit" && failure.kind !== "signal") return undefined;
    const inputs = new Set(this.#inputs.map(({ path }) => path));
    const holes = new Set(this.#shared.map(({ hole }) => hole));
    const complaint = await findComplaint({
      folder,
      script: this.request.script,
      inputs,
      place: this.place.kind,
      hasMountedDir:
        this.#isIsolated && this.#inputs.some(({ input, hole }) => input instanceof Dir && holes.has(hole)),
      hasFailed: failure !== undefined,
    });
    const isUnexplained =
      failure?.kind === "exit" &&
      this.#isSilenced &&
      (tailOf(`${folder}/${STDERR}`) === "" || discardsErrors(failedCommand() ?? ""));
    return complaint ?? (isUnexplained ? "it failed, and its script throws the errors away" : undefined);
  }

  #sharedNames(): string {
    const holes = [...new Set(this.#shared.map(({ hole }) => hole))].sort((a, b) => a - b);
    return someOf([...new Set(holes.flatMap((hole) => this.request.site.holeNames[hole] ?? []))]);
  }

  /** The inputs without a name that the script also has at another path. */
  #mentionedTwice(): Input[] {
    if (this.#inputs.length < 2) return [];
    const firstHoles = new Map<Content, number>();
    const twice = new Set<Content>();
    for (const { input, hole } of this.#inputs) {
      if ((firstHoles.get(input) ?? hole) !== hole) twice.add(input);
      else firstHoles.set(input, hole);
    }
    return twice.size === 0 ? [] : this.#inputs.filter(({ input, path }) => twice.has(input) && !isNamed(path));
  }

  async #reviewFootprint(failure: TaskFailure | undefined): Promise<void> {
    if (!this.#footprint || (failure && failure.kind !== "exit")) return;
    const disturbed = await this.#footprint.disturbed();
    if (this.#rerunFor === "change" && !this.#isLinked) {
      if (disturbed.length > 0) this.staging.setup.store.copyingScripts.add(this.#scriptId());
      this.staging.suspects.delete(this.#scriptId());
    }
    const twice = new Set(this.#mentionedTwice());
    const input = disturbed.find((each) => twice.has(each));
    if (!input) return;
    const name = this.request.site.holeNames[input.hole];
    this.warn(
      `changes or writes beside {{${name}}}, and its other mention of that input is another path; to make them one, write {{${name} named "NAME"}}`,
    );
  }
}
