import { expect, test } from "vitest";
import { showBriefly, tableRows } from "../../../cmd/output/values.ts";
import { FILE, listOf, sumOf } from "../../../types/type.ts";
import { FileValue } from "../../../values/file.ts";
import { Variant } from "../../../values/value.ts";

const file = new FileValue("a".repeat(64), 3);

test("a variant is shown by its tag and its file", () => {
  const type = sumOf([{ name: "Some", element: FILE }, { name: "None" }]);
  expect(showBriefly({ value: new Variant("Some", file), type })).toBe("#Some(file aaaaaaaaaaaa), 3 B");
});

test("a part is opened only if its rows fit", () => {
  const lists = { value: [Array(9).fill(file), [file, file]], type: listOf(listOf(FILE)) };
  expect(tableRows(lists, 5).map(({ path }) => path)).toEqual(["[0]", "[1][0]", "[1][1]"]);
});
