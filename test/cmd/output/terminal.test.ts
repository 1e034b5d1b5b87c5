import { expect, test } from "vitest";
import { describeNeeding, missingPrograms } from "../../support/needs.ts";
import { Project } from "../../support/project.ts";
import { openTerminal } from "../../support/terminal.ts";

describeNeeding("in a terminal", missingPrograms("tmux"), () => {
  test.each([100, 30])("progress at %i columns redraws in place, and errors stay", async (columns) => {
    const project = Project.create({
      "main.rf": `val bad = try(exec() (out file) {" exit 3 # {{out}} "})
val Main = bad ~> [exec(tag := "a-long-sample-name-界界界-" + show(i)) (out file) {" until [ -e @ROOT@/go ]; do sleep .05; done; cat {{file("main.rf")}} > {{out}} # {{i}} "} | i <- range(0, 5)] ~> 7`,
    });
    const terminal = await openTerminal(project, columns);
    terminal.type("millrace run main.rf --cpu 2\n");
    await terminal.shows(/\ds +Main\[.*-0\]\n.*s +Main\[.*-1\]\n/);
    expect(terminal.screen().replaceAll(",\n", ", ")).toMatch(
      /0 done, 0 cached, 2 running, 3 waiting, 1 failed, \d+ B hashed, \d+ B copied/,
    );
    expect(terminal.screen().match(/running/g)).toHaveLength(1);
    project.write({ go: "" });
    await terminal.shows(/^7$/m);
    expect(terminal.screen()).toContain("failed bad exited");
    expect(terminal.screen()).not.toMatch(/running|sample/);
  });

  test("the REPL completes names, keeps history, and Ctrl-C ends only the entry", async () => {
    const project = Project.create();
    const terminal = await openTerminal(project, 120);
    terminal.type("millrace repl\n");
    await terminal.shows(/^>$/m);
    terminal.type('val strings = make("$/strings")\n');
    await terminal.shows(/^val strings module[\s\S]*^>$/m);
    terminal.type("strings.ToUp");
    await terminal.shows(/ToUp$/m);
    terminal.press("Tab");
    await terminal.shows(/> strings\.ToUpper/);
    terminal.type('("kept")\n');
    await terminal.shows(/"KEPT" : string/);

    terminal.type('exec() (out file) {" sleep 99 # {{out}} "}\n');
    await terminal.shows(/1 running/);
    terminal.press("C-c");
    await terminal.shows(/interrupted after.*\n>$/m);
    terminal.type("val r = range(0, 100000)\n[x | x <- r, y <- r, if x + y < 0]\n");
    await terminal.shows(/val r \[int\]/);
    await terminal.shows(/x \+ y < 0\]\n?/);
    await new Promise((resolve) => setTimeout(resolve, 500));
    terminal.press("C-c");
    await terminal.shows(/interrupted\n>$/m);
    terminal.type("len(r)\n");
    await terminal.shows(/100000 : int/);
    terminal.press("C-d");
    await terminal.shows(/\$$/);
    expect(project.read("state/millrace/history")).toContain('strings.ToUpper("kept")');
  });

  test("bash completes commands, options and a program's params", async () => {
    const terminal = await openTerminal(Project.create({ "main.rf": "param minQual = 1\nval Main = minQual" }), 120);
    terminal.type('eval "$(millrace completion)"\nmillrace dig\tmai\t--min\t2 --exec\tsa\t');
    await terminal.shows(/millrace digest main\.rf --minQual 2 --executor sandbox/);
    expect(terminal.screen()).not.toContain("not found");
  });
});
