/** The manual's table of exec settings is generated. Run this file with `--update` to write it again. */
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { EXEC_SETTINGS, type SettingDefinition } from "../../../exec/exec-settings.ts";
import { showType } from "../../../types/show.ts";

const MANUAL = fileURLToPath(new URL("../../../docs/language.md", import.meta.url));
const TABLE = /^\| Setting \|.*\n(\|.*\n)+/m;

function row(name: string, { form, default: fallback, inKey, help }: SettingDefinition): string {
  const types = form.types.map((type) => `\`${showType(type)}\``).join(" or ");
  // Only a scalar default is shown: the others are absent or empty.
  const shownDefault = fallback === undefined || typeof fallback === "object" ? "" : `\`${JSON.stringify(fallback)}\``;
  const keyed = typeof inKey === "object" ? inKey.holds : inKey ? "Yes" : "No";
  return `| \`${name}\` | ${types} | ${shownDefault} | ${help} | ${keyed} |\n`;
}

test("the manual's table of exec settings is made from EXEC_SETTINGS", async () => {
  const manual = readFileSync(MANUAL, "utf8");
  const header = "| Setting | Type | Default | Meaning | In the cache key |\n|---|---|---|---|---|\n";
  const rows = Object.entries(EXEC_SETTINGS).map(([name, definition]) => row(name, definition));
  expect(manual).toMatch(TABLE);
  await expect(manual.replace(TABLE, () => header + rows.join(""))).toMatchFileSnapshot(MANUAL);
});
