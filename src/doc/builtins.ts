import type { BuiltinName } from "../check/builtins.ts";
import type { PRELUDE_TYPES } from "../check/module.ts";

/** What it does, an expression that uses it, and what that prints. In an example, each system module has its own name. */
export type Help = readonly [description: string, example: string, result: string];

/** `T`, `U`, `K` and `V` stand for any types. */
export const BUILTIN_HELP: Readonly<
  Record<BuiltinName | keyof typeof PRELUDE_TYPES | "raw" | "named", readonly [signature: string, ...Help]>
> = {
  file: [
    "file(location string) file",
    "The content at a path, relative to the working directory, or at a file://, localfile://, http(s):// or s3:// URL. Links are followed. It is read only if needed.",
    'len(file("/dev/null"))',
    "0",
  ],
  dir: [
    "dir(location string) dir",
    "Every file below a folder or an s3:// prefix. Links are followed, and the store is left out.",
    'dirs.Copy(dirs.Make(["a": files.Create("")]), "out") ~> keys(dir("out"))',
    '["a"]',
  ],
  here: [
    "here string",
    'The absolute path of the folder that holds this module, as in file(here + "/script.sh").',
    "path.IsAbs(here)",
    "true",
  ],
  KiB: ["KiB int", "1024.", "2 * KiB", "2048"],
  MiB: ["MiB int", "1024 KiB.", "MiB / KiB", "1024"],
  GiB: ["GiB int", "1024 MiB.", "4 * GiB", "4294967296"],
  TiB: ["TiB int", "1024 GiB.", "TiB / GiB", "1024"],
  len: [
    "len(x) int",
    "The number of bytes in a string or file, of elements in a list, or of entries in a map or dir.",
    'len("héllo")',
    "6",
  ],
  int: ["int(f float) int", "The float, rounded toward zero.", "int(-2.7)", "-2"],
  float: ["float(i int) float", "The float that is nearest to the int.", "float(3) / 4.0", "0.75"],
  range: [
    "range(from, to int) [int]",
    "The ints from `from` up to, but not including, `to`. It is an error if `to` is less than `from`.",
    "range(2, 5)",
    "[2, 3, 4]",
  ],
  zip: [
    "zip(a [T], b [U]) [(T, U)]",
    "Pairs the elements of two lists of the same length.",
    'zip([1, 2], ["a", "b"])',
    '[(1, "a"), (2, "b")]',
  ],
  unzip: [
    "unzip(pairs [(T, U)]) ([T], [U])",
    "Takes a list of pairs apart.",
    'unzip([(1, "a"), (2, "b")])',
    '([1, 2], ["a", "b"])',
  ],
  flatten: ["flatten(lists [[T]]) [T]", "Joins lists end to end.", "flatten([[1], [], [2, 3]])", "[1, 2, 3]"],
  map: [
    "map(pairs [(K, V)]) [K:V]",
    "The map of a list of pairs, where the later of equal keys wins; or the map of a dir's paths to its files.",
    'map([("a", 1), ("a", 2)])',
    '["a": 2]',
  ],
  list: [
    "list(m [K:V]) [(K, V)]",
    "The entries of a map, in order of key digest, or of a dir, in order of path.",
    'list(["a": 1])',
    '[("a", 1)]',
  ],
  reduce: [
    "reduce(f func(T, T) T, xs [T]) T",
    "Combines the elements from the left. An empty list is an error.",
    "reduce(func(a, b int) => a * b, [2, 3, 4])",
    "24",
  ],
  fold: [
    "fold(f func(U, T) U, xs [T], start U) U",
    "Combines the elements from the left, beginning with start.",
    'fold(func(n int, s string) => n + len(s), ["ab", "c"], 0)',
    "3",
  ],
  panic: [
    "panic(message string)",
    "Fails with the message. It fits any type.",
    'try(panic("no reads"))',
    '#Err({message: "no reads", cause: #Other})',
  ],
  error: [
    "error(code int, message string)",
    "Fails with a code, which try gives as #Error(code). It fits any type.",
    'try(error(3, "no reads"))',
    '#Err({message: "no reads", cause: #Error(3)})',
  ],
  trace: [
    "trace(x T) T",
    "Computes all of x, prints it with its position to stderr, and returns it.",
    "trace(1 + 1)",
    "2",
  ],
  delay: [
    "delay(x T) T",
    "x as a pending value, so that what is computed from it happens only if it is needed.",
    "{ unused := [1][delay(5)]; 3 }",
    "3",
  ],
  try: [
    "try(x T) #Ok(T) | #Err({message string, cause C})",
    "Computes all of x. A failure is returned as #Err, and stops nothing else. C is #Exit(int) | #Signal(string) | #Timeout | #OutOfMemory | #Error(int) | #Other. An interrupt or a broken store is not caught.",
    'switch try(exec() (out file) {" exit 3 # {{out}} "}) { case #Err({cause}): show(cause); case _: "" }',
    '"#Exit(3)"',
  ],
  has: [
    "has(m [K:V], key K) bool",
    "Whether a map has a key, a dir a path, or a list an element.",
    '(has(["a": 1], "b"), has([1, 2], 2))',
    "(false, true)",
  ],
  get: [
    "get(m [K:V], key K, default V) V",
    "A map's value or a dir's file, or the default if there is none.",
    'get(["a": 1], "b", 0)',
    "0",
  ],
  without: [
    "without(m [K:V], key K) [K:V]",
    "A map without a key, or a dir without a path. A key or path that is absent is no error.",
    'without(["a": 1, "b": 2], "a")',
    '["b": 2]',
  ],
  keys: [
    "keys(m [K:V]) [K]",
    "A map's keys, in order of digest, or a dir's paths, in byte order.",
    'sort(keys(["b": 1, "a": 2]))',
    '["a", "b"]',
  ],
  sort: [
    "sort(xs [T]) [T]",
    "Sorts any type that == takes. Lists and tuples compare from the left, structs by fields in order of name, and variants by tag.",
    '(sort([3, 1, 2]), sort(["b", "B"]))',
    '([1, 2, 3], ["B", "b"])',
  ],
  sortBy: [
    "sortBy(f func(T) K, xs [T]) [T]",
    "Sorts by a key, and keeps the order of elements whose keys are equal.",
    'sortBy(func(s string) => len(s), ["ccc", "b", "a"])',
    '["b", "a", "ccc"]',
  ],
  groupBy: [
    "groupBy(f func(T) K, xs [T]) [K:[T]]",
    "Groups elements by a key, each group in the order of the list.",
    "groupBy(func(n int) => n % 2, [1, 2, 3])",
    "[0: [2], 1: [1, 3]]",
  ],
  show: ["show(x T) string", "The printed form of a value.", "show([1.5, 2.0])", '"[1.5, 2]"'],
  digest: [
    "digest(x T) string",
    "The value digest. For a function it also completes the values that the function captures.",
    'strings.HasPrefix(digest("hello"), "sha256:0b4d354d")',
    "true",
  ],
  raw: [
    "raw(code string)",
    "Only as a whole interpolation in a script: the string as shell code, and not as text.",
    'files.Read(exec() (out file) {" {{raw("echo ab | tr a c")}} > {{out}} "})',
    '"cb\\n"',
  ],
  named: [
    "{{x named name}}",
    "Only in a script: gives a file, dir or output a path relative to the task's working folder. The name is a string. The script's other mentions of x are the same path.",
    'files.Read(exec() (out file) {" wc -c {{files.Create("ab") named "in.txt"}} > {{out}} "})',
    '"2 in.txt\\n"',
  ],
};
