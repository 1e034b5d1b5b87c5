import type { PerFunction, SystemModuleName } from "../stdlib/modules.ts";
import type { Help } from "./builtins.ts";

/** A dir for the examples. */
const D = 'dirs.FromList([(p, files.Create(p)) | p <- ["a.fq", "x/b.fq"]])';

export const SYSTEM_HELP: { readonly [Name in SystemModuleName]: readonly [summary: string, PerFunction<Name, Help>] } =
  {
    "$/strings": [
      "Strings, and numbers as strings.",
      {
        Split: [
          "The parts between separators. An empty separator splits into code points.",
          'strings.Split("a,b,,c", ",")',
          '["a", "b", "", "c"]',
        ],
        Fields: ["The words between runs of white space.", 'strings.Fields(" a \\t b\\n")', '["a", "b"]'],
        Words: [
          "The words as a shell would split them, honouring quotes and backslashes. Nothing is expanded, and # starts no comment. A quote that is never closed is an error.",
          "strings.Words(`-R 'ID:a SM:b' *.fq`)",
          '["-R", "ID:a SM:b", "*.fq"]',
        ],
        Chunk: [
          "Pieces of at most maxBytes, which must be 4 or more. A code point is never split.",
          'strings.Chunk("abcdé", 5)',
          '["abcd", "é"]',
        ],
        Join: ["The strings with the separator between them.", 'strings.Join(["a", "b"], "-")', '"a-b"'],
        Sort: ["The strings in order of their UTF-8 bytes.", 'strings.Sort(["b", "10", "9"])', '["10", "9", "b"]'],
        Contains: ["Whether the part occurs in the string.", 'strings.Contains("reads_1.fq", "_1")', "true"],
        HasPrefix: ["Whether the string starts with the prefix.", 'strings.HasPrefix("chr1", "chr")', "true"],
        HasSuffix: ["Whether the string ends with the suffix.", 'strings.HasSuffix("a.bam", ".sam")', "false"],
        Replace: ["Replaces every occurrence of old.", 'strings.Replace("a-b-c", "-", "+")', '"a+b+c"'],
        Trim: ["The string without white space at either end.", 'strings.Trim(" 42\\n")', '"42"'],
        TrimPrefix: ["The string without the prefix, if it has it.", 'strings.TrimPrefix("chr1", "chr")', '"1"'],
        TrimSuffix: ["The string without the suffix, if it has it.", 'strings.TrimSuffix("a.fq.gz", ".gz")', '"a.fq"'],
        ToLower: ["The string in lower case.", 'strings.ToLower("ÉCOLE")', '"école"'],
        ToUpper: ["The string in upper case.", 'strings.ToUpper("acgt")', '"ACGT"'],
        FromInt: ["The int in decimal.", "strings.FromInt(-12)", '"-12"'],
        FromFloat: [
          "The float to the given number of significant digits, as C's %.*g. A negative count gives the fewest that read back as the same float.",
          "strings.FromFloat(1234.5678, 6)",
          '"1234.57"',
        ],
        ToInt: [
          "Parses a string that holds an int and nothing else. `as int` is more lenient.",
          'strings.ToInt("007")',
          "7",
        ],
        ToFloat: ["Parses a string that holds a float and nothing else.", 'strings.ToFloat("-1.5e3")', "-1500"],
      },
    ],
    "$/regexp": [
      "Regular expressions in RE2's syntax, which match in linear time.",
      {
        Match: ["Whether the expression matches anywhere in the string.", 'regexp.Match("S12_R1", `_R[12]$`)', "true"],
        Groups: [
          "What each capture group of the first match holds. No match is an error.",
          'regexp.Groups("S12_R1", `(S\\d+)_R(\\d)`)',
          '["S12", "1"]',
        ],
        Replace: [
          "Replaces every match. In the replacement, $1 or a name in braces after $ stands for a group, and $$ for a dollar.",
          'regexp.Replace("a-b", `(\\w)-(\\w)`, "$2-$1")',
          '"b-a"',
        ],
      },
    ],
    "$/path": [
      "Slash-separated paths and URLs, as text.",
      {
        Base: ["The last part of the path.", 'path.Base("a/b.txt")', '"b.txt"'],
        Dir: [
          "What is before the last slash. The path is not normalized, so a URL keeps its //.",
          'path.Dir("s3://bucket/k/x")',
          '"s3://bucket/k"',
        ],
        Ext: ["The last part from its last dot on, or nothing.", 'path.Ext("a.tar.gz")', '".gz"'],
        Stem: ["The last part without its extension.", 'path.Stem("data/a.tar.gz")', '"a.tar"'],
        Join: [
          "The parts with slashes between, without the empty ones. The result is not normalized.",
          'path.Join(["s3://bucket", "", "k"])',
          '"s3://bucket/k"',
        ],
        Clean: ["The shortest path that means the same, by its text alone.", 'path.Clean("a//b/../c/")', '"a/c"'],
        IsAbs: ["Whether the path starts with a slash.", 'path.IsAbs("a/b")', "false"],
      },
    ],
    "$/files": [
      "Making, reading and copying out files.",
      {
        Create: ["A file that holds the string.", 'len(files.Create("héllo"))', "6"],
        Read: [
          "A file's text, so that a task's output can decide what comes next. A byte-order mark is dropped, and UTF-16 and Windows-1252 are decoded.",
          'files.Read(files.Create("42\\n")) as int',
          "42",
        ],
        Lines: ["A file's lines, without their LF or CRLF.", 'files.Lines(files.Create("a\\r\\nb\\n"))', '["a", "b"]'],
        Copy: [
          "Writes the file to a path or an s3:// URL, in every run in which it is not already there.",
          'files.Copy(files.Create("x"), "x.txt") ~> len(file("x.txt"))',
          "1",
        ],
      },
    ],
    "$/dirs": [
      "Making dirs, taking them apart, and copying them out.",
      {
        Make: ["The dir with these paths and files.", 'keys(dirs.Make(["b/c": files.Create("")]))', '["b/c"]'],
        FromList: [
          "The dir with these paths and files. Where a path repeats, the later wins, with a warning if their content differs.",
          `keys(${D})`,
          '["a.fq", "x/b.fq"]',
        ],
        Sum: [
          "All the dirs in one. Where a path repeats, the later wins, with a warning if their content differs. To replace a file on purpose, use +.",
          'keys(dirs.Sum([dirs.Make([p: files.Create("")]) | p <- ["b", "a"]]))',
          '["a", "b"]',
        ],
        Files: ["The files, in order of path.", `[len(f) | f <- dirs.Files(${D})]`, "[4, 6]"],
        Pick: [
          "The first file whose whole path matches the glob, with that path. * does not cross a slash. No match is an error.",
          `{ val (_, name) = dirs.Pick(${D}, "*.fq"); name }`,
          '"a.fq"',
        ],
        Glob: [
          "The files whose paths match the glob, in which ** stands for any number of folders. No match is an error.",
          `keys(dirs.Glob(${D}, "**/b.*"))`,
          '["x/b.fq"]',
        ],
        Groups: [
          "Splits a dir by what the expression's one capture group holds for each path. Other paths are left out, with a warning if that is all of them.",
          `keys(dirs.Groups(${D}, "^(.*)/"))`,
          '["x"]',
        ],
        Pairs: [
          "The pairs of files that a glob with two alternatives in braces matches, in order of name. A pair's name is the text that * matched; of several, those before the braces count, with all that lies between them. A missing mate is an error, and so are no match and two pairs of one name.",
          '[(id, len(r1), len(r2)) | (id, r1, r2) <- dirs.Pairs(dirs.Make(["a_R1.fq": files.Create("A"), "a_R2.fq": files.Create("CC")]), "*_R{1,2}.fq")]',
          '[("a", 1, 2)]',
        ],
        Under: [
          "The dir with a folder put before every path.",
          `keys(dirs.Under("in", ${D}))`,
          '["in/a.fq", "in/x/b.fq"]',
        ],
        Sub: ["What is below one folder of the dir, which may be nothing.", `keys(dirs.Sub(${D}, "x"))`, '["b.fq"]'],
        Copy: [
          "Merges the dir into a folder or an s3:// prefix. Other files there are kept.",
          `dirs.Copy(${D}, "copy") ~> len(dir("copy"))`,
          "2",
        ],
      },
    ],
    "$/data": [
      "Sample sheets and other data files. What they parse to is given a type with `as`.",
      {
        JSON: [
          "Parses JSON. Numbers keep all their digits.",
          'data.JSON(files.Create(`{"n": 9007199254740993}`)) as {n int}',
          "{n: 9007199254740993}",
        ],
        YAML: [
          "Parses one YAML document. The type decides what a scalar means, so `no` can stay a string.",
          'data.YAML(files.Create("[no, 007]")) as [string]',
          '["no", "007"]',
        ],
        CSV: [
          "Parses a sheet with a header row. Commas, tabs and semicolons are detected automatically.",
          'data.CSV(files.Create("Sample ID;n\\n08;2")) as [{sampleId string, n int}]',
          '[{sampleId: "08", n: 2}]',
        ],
        ToJSON: [
          "Any value as JSON text, in the form that run --json gives it.",
          "data.ToJSON({n: [1, 2]})",
          '"{\\"n\\":[1,2]}"',
        ],
      },
    ],
    "$/test": [
      "Checks, for the values that millrace test evaluates.",
      {
        All: ["True, or fails naming the indices that are false.", "test.All([1 < 2, 2 < 3])", "true"],
        Assert: [
          "The unit value, or fails naming the indices that are false.",
          'test.Assert([1 == 1]) ~> "after"',
          '"after"',
        ],
        AssertMap: ["True, or fails naming the keys that are false.", 'test.AssertMap(["sorted": 1 < 2])', "true"],
        ExecRepeatAndCheck: [
          "Runs every exec that x depends on n times, bypassing the cache, and tells whether each gave the same bytes every time.",
          'test.ExecRepeatAndCheck(exec() (out file) {" echo same > {{out}} "}, 2)',
          "true",
        ],
      },
    ],
  };
