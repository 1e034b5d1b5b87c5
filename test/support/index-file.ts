import Libsql from "libsql";
import type { Project } from "./project.ts";

/** Runs SQL on a project's index from outside, as another program would, and gives the rows if there are any. */
export function queryIndex(project: Project, sql: string) {
  const index = new Libsql(`${project.store}/index.db`);
  try {
    if (sql.startsWith("SELECT")) return index.prepare(sql).all();
    index.exec(sql);
    return [];
  } finally {
    index.close();
  }
}
