/** The run options as options of a command. */
import { type GivenOptions, RUN_OPTION_LIST } from "../../src/run/options.ts";
import { type Option, optionOf } from "./options.ts";

type Flags<Given> = { readonly [Name in keyof Given]-?: Option<Given[Name] | undefined> };

function flagsFrom<Source extends "anywhere" | "flag">(wanted: Source): Flags<GivenOptions<Source>> {
  const entries = RUN_OPTION_LIST.flatMap(({ name, form, source, help, alias }) =>
    source === wanted && form.type !== "object" ? [[name, optionOf(form, help, alias)]] : [],
  );
  return Object.fromEntries(entries);
}

/** The options that variables and `millrace.json` can set too. Every command that runs tasks takes them. */
export const SETTING_FLAGS = flagsFrom("anywhere");

/** The options that only a flag can give, such as `--dry-run`. */
export const FLAG_ONLY_OPTIONS = flagsFrom("flag");
