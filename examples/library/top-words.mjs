// Runs a pipeline from JavaScript, through the three entries of the package.
import { fileURLToPath } from "node:url";
import { load, run } from "millrace";
import { showType } from "millrace/types";
import { printValue } from "millrace/values";

const program = await load(fileURLToPath(new URL("../words/words.rf", import.meta.url)));
for (const { name, type, doc } of program.params) console.log(`${name} ${showType(type)}: ${doc}`);

const { value, type, tasks } = await run(program, { params: { top: 2 } });
console.log(printValue(value, type), tasks);
