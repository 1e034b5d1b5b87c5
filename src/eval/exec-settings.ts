import type { ContentKind, Script, TaskNeeds, TaskRequest, TaskSite } from "../../exec/task.ts";
import { ValueError } from "../../values/error.ts";
import { Float } from "../../values/float.ts";
import { asList, asMap, asString } from "../../values/narrow.ts";
import type { Value } from "../../values/value.ts";
import type { SettingName } from "../check/effects.ts";
import type { Exec } from "../syntax/tree.ts";
import type { Site } from "./site.ts";

const NO_VARIABLES: ReadonlyMap<string, string> = new Map();

/** An exec's settings, whose types the checker has vouched for. */
export class Settings {
  constructor(private readonly values: ReadonlyMap<string, Value>) {}

  text(name: SettingName): string | undefined {
    const value = this.values.get(name);
    return value === undefined ? undefined : asString(value);
  }

  needs(): TaskNeeds {
    const env = this.values.get("env");
    return {
      image: this.text("image")?.replace(/(\$aws|\$docker)+$/, "") || undefined,
      env:
        env === undefined
          ? NO_VARIABLES
          : new Map(
              asMap(env)
                .table.values()
                .map(([key, value]) => [asString(key), asString(value)]),
            ),
      tools: this.#texts("tools"),
    };
  }

  request(place: Site, exec: Exec, script: Script, outputs: readonly ContentKind[], site: TaskSite): TaskRequest {
    const [{ image, env, tools }, written] = [this.needs(), this.text("image")];
    if (written && image !== written)
      place.warnOnce(exec, `the suffix of the image ${written} is dropped; hand credentials on with --pass-env`);
    return {
      script,
      outputs,
      site,
      image,
      env,
      tools,
      resources: {
        cpu: this.#number("cpu", 0) ?? 1,
        mem: this.#number("mem", 0) ?? 0,
        disk: this.#number("disk", 0) ?? 0,
        cpuFeatures: this.#texts("cpufeatures"),
      },
      retries: this.#number("retries", 0),
      timeoutSeconds: this.#number("timeout", 1),
      nondeterministic: this.values.get("nondeterministic") === true,
      reuse: this.values.get("cache") === false ? "once-per-run" : "cached",
    };
  }

  #texts(name: SettingName): string[] {
    return asList(this.values.get(name) ?? []).map(asString);
  }

  #number(name: SettingName, least: number): number | undefined {
    const value = this.values.get(name);
    if (value === undefined) return undefined;
    const number = value instanceof Float ? value.toNumber() : Number(value);
    if (!(number >= least)) throw new ValueError(`${name} must be ${least} or more, but is ${number}`);
    return Math.min(number, Number.MAX_SAFE_INTEGER);
  }
}
