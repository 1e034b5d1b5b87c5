import { describe, expect, test } from "vitest";
import { type DataFormat, parseData } from "../../../src/data/parse.ts";
import { parseSheet } from "../../../src/data/sheet.ts";
import { Program } from "../../../src/program.ts";
import { validator } from "../../../src/run/params.ts";
import { printValue } from "../../../values/print.ts";

async function read(content: string | Uint8Array, format: DataFormat, typeText: string) {
  const { type } = new Program(undefined, "/").expression(`"" as ${typeText}`);
  const converter = validator();
  const value = converter.convert(await parseData(Buffer.from(content), format), type, () => "f");
  converter.finish();
  return printValue(value, type);
}

const utf16 = (text: string) => Buffer.from(text, "utf16le");

describe("a sheet", () => {
  const ROWS = "[{id, name string, ok bool, x float}]";
  const CLEAN = "id,name,ok,x\n08,Zoë €,True,1.5\n9,b,no,2\n";
  const VALUE = '[{id: "08", name: "Zoë €", ok: true, x: 1.5}, {id: "9", name: "b", ok: false, x: 2}]';
  const semicolons = CLEAN.replaceAll(",", ";");

  test.each<[string, string | Uint8Array]>([
    ["as it is", CLEAN],
    ["with a byte-order mark", `\ufeff${CLEAN}`],
    ["in UTF-16", utf16(`\ufeff${CLEAN}`)],
    ["in big-endian UTF-16", utf16(`\ufeff${CLEAN}`).swap16()],
    ["in UTF-16 with no mark", utf16(CLEAN)],
    ["in Windows-1252", Buffer.from(CLEAN.replace("€", "\x80"), "latin1")],
    ["with CRLF", CLEAN.replaceAll("\n", "\r\n")],
    ["with CR", CLEAN.replaceAll("\n", "\r")],
    ["with no final newline", CLEAN.trimEnd()],
    ["with empty rows", `\n${CLEAN.replaceAll("\n", "\n\n,,,\n")}`],
    ["with a title", `My samples\n${CLEAN}`],
    ["with a padded title", `My samples,,,\n,,,\n${CLEAN}`],
    ["with a title that holds a comma", `Samples, batch 2\n\n${CLEAN}`],
    ["with a title over semicolons", `Samples, batch 2\n${semicolons}`],
    ["with comments", `# made by hand, today\n${CLEAN}# the end\n`],
    ["with sep=;", `sep=;\r\n${semicolons}`],
    ["with tabs", CLEAN.replaceAll(",", "\t")],
    ["with semicolons and decimal commas", semicolons.replace("1.5", "1,5")],
    ["with spaces after commas", CLEAN.replaceAll(",", ", ")],
    ["with every cell quoted", CLEAN.replace(/[^,\n]+/g, '"$&"')],
    ["with trailing separators", CLEAN.replaceAll("\n", ",,\n")],
    ["with other headers and columns", "X,notes,OK ,Name,I D\n1.5,,True,Zoë €,08\n2,,no,b,9\n"],
  ])("%s", async (_, content) => {
    expect(await read(content, "csv", ROWS)).toBe(VALUE);
  });

  test("keeps what is inside quotes, and a lone column's punctuation", async () => {
    expect(await read('a,b\n" x,\n""y"" ",5" disk\n', "csv", "[{a, b string}]")).toBe(
      '[{a: " x,\\n\\"y\\" ", b: "5\\" disk"}]',
    );
    expect(await read("a\nx;y\nz|w\n", "csv", "[{a string}]")).toBe('[{a: "x;y"}, {a: "z|w"}]');
  });

  test.each<[string | Uint8Array, RegExp]>([
    [`${CLEAN}3,Smith, John,yes,1\n`, /row 4 has 5 cells, so a , in it may need quotes/],
    [`${CLEAN}3,c\n`, /row 4 has 2 cells/],
    [CLEAN + CLEAN, /row 4 repeats it/],
    [`${CLEAN}3,"c,yes,1\n`, /line 4, a quote is never closed/],
    [CLEAN.replace("name", "nmae"), /no column name; did you mean nmae\?/],
    [CLEAN.replace("ok", "name"), /"name" and "name" could each be name/],
    [
      CLEAN.replace("1.5", '"1,5"').replace("no", "n/a"),
      /f, row 2, column x: found "1,5", but a float is wanted\nf, row 3, column ok: found "n\/a"/,
    ],
    ["a;b,c\n1;2,3\n", /its separator could be/],
    ["", /it is empty/],
    [
      Buffer.from(`${CLEAN.replace(" €", "")}3,\xd2\xee\xe1\xee,y,1\n`, "latin1"),
      /line 4 is neither UTF-8 nor Windows-1252/,
    ],
    [Buffer.from("PK\x03\x04..."), /Excel workbook/],
    [Buffer.concat([Buffer.from(CLEAN), Buffer.from("3,é,y,1\n", "latin1")]), /line 4 is not valid UTF-8/],
  ])("that is unclear is refused with the cause: %#", async (content, message) => {
    await expect(read(content, "csv", ROWS)).rejects.toThrow(message);
  });

  test.each<[string, string, string[], RegExp]>([
    ["full rows", "a,b\né,1\n#x,2\n  # y,3\nz,4", ["é", "z"], /^left out rows 3, 4,/],
    ["quoted cells", 'a,b\n"é",1\n\n "#1",2\n"#2",\n#"3",4\n', ["é", "#1", "#2"], /^left out row 6,/],
    ["prose", "# top\na,b\n# note\nx,1\n", ["x"], /^$/],
    ["prose that a spreadsheet quoted", 'a,b\nx,1\n"# so, then",\n', ["x"], /^left out row 3,/],
    ["a header", "#a\tb\n#q2:types\tc\nx\t1\n", ["x"], /^left out row 2,/],
    ["one column", "# top\na\nx\n#y\n# z, too\n", ["x"], /^left out rows 4, 5,/],
    ["a later line of a cell", 'a,b\n"x\n#y",1\nz,"\n#w,2"\n', ["x\n#y", "z"], /^$/],
    ["a row of several lines", 'a,b\n#x,"1\ny,2"\nz,3\n', ["z"], /^left out row 2-3,/],
    ["failed formulas", "a,b\n#N/A,\n#REF!,2\n", ["#N/A", "#REF!"], /^$/],
    ["named colours", "colour,b\n#f00,1\nred,2\n##0f0,3\n", ["#f00", "red"], /^left out row 4,/],
    ["nothing but colours", "a,b\n#ff0000,1\n#00FF00,2\n", ["#ff0000", "#00FF00"], /^kept rows 2, 3,/],
    ["ids that look like colours", "a,b\n100234,1\n#100235,2\n#A01,3\n", ["100234"], /^left out rows 3, 4,/],
    ["later columns", "a\tb\n\t#1\nx\t#2\n", ["", "x"], /^$/],
  ])("with # in %s", (_, text, firstCells, warning) => {
    const { rows, warnings } = parseSheet(text);
    expect(rows.map(({ cells }) => cells[0])).toEqual(firstCells);
    expect(warnings.join("\n")).toMatch(warning);
  });

  test("keeps a row of totals, with a warning", () => {
    const { rows, warnings } = parseSheet("a,n\nx,1\ny,2\nTotal,3\n");
    expect([rows.length, warnings]).toEqual([3, [expect.stringContaining("row 4 looks like a row of totals")]]);
  });

  test("does not guess whether 1.000 is one or a thousand", async () => {
    await expect(read("a;n\nx;1.000\n", "csv", "[{n int}]")).rejects.toThrow(/thousands or decimals/);
  });
});

describe("YAML and JSON", () => {
  test("the type decides what a scalar means", async () => {
    expect(await read("[007, 1e3, no, ~, 1.10, 2024-01-01, 0x1f]", "yaml", "[string]")).toBe(
      '["007", "1e3", "no", "~", "1.10", "2024-01-01", "0x1f"]',
    );
    expect(await read("a: no\nb:\nc: 010\n", "yaml", "{a bool, b #Some(int) | #None, c int}")).toBe(
      "{a: false, b: #None, c: 10}",
    );
    expect(
      await read(utf16('\ufeff{"n": 123456789012345678901234567890, "s": 1.10}'), "json", "{n int, s string}"),
    ).toBe('{n: 123456789012345678901234567890, s: "1.10"}');
  });

  test("anchors and merge keys", async () => {
    expect(await read("base: &b {x: 1, y: 2}\nmine:\n  y: 3\n  <<: *b\n", "yaml", "{mine {x, y int}}")).toBe(
      "{mine: {x: 1, y: 3}}",
    );
  });

  const laughs = `a0: &a0 [x]\n${Array.from({ length: 30 }, (_, at) => `a${at + 1}: &a${at + 1} [${`*a${at}, `.repeat(9)}]`).join("\n")}`;
  test.each<[DataFormat, string, RegExp]>([
    ["yaml", laughs, /line \d+, column \d+: with its aliases written out/],
    ["yaml", "a: &a [*a]", /names no anchor that ends before it/],
    ["yaml", "[".repeat(50_000), /nest 256 deep/],
    ["yaml", "a: 1\na: 2", /line 2, column 1: the key "a" is given twice/],
    ["yaml", "a: 1\n---\na: 2", /a second document/],
    ["yaml", "a:\n\tb: 1", /line 2.*not valid YAML/],
    ["json", '{"a": 1\n "b": 2}', /line 2, column 2: not valid JSON: comma expected/],
    ["json", "", /not valid JSON/],
  ])("bad %s is refused with its place: %#", async (format, content, message) => {
    await expect(read(content, format, "{a int}")).rejects.toThrow(message);
  });
});
