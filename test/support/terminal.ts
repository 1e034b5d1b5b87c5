import { onTestFinished } from "vitest";
import { BINARY, type Project, until } from "./project.ts";
import { outputOf } from "./services.ts";

/** A bash in a real terminal, from a tmux server of the test's own, in which `millrace` is the built binary. */
export async function openTerminal(project: Project, columns: number) {
  const tmux = (...args: string[]) =>
    outputOf("tmux", "-u", "-f", "/dev/null", "-S", project.path("tmux.sock"), ...args);
  project.write({
    bashrc: `unset NO_COLOR \${!MILLRACE_@}; PS1='$ '; export XDG_STATE_HOME=@ROOT@/state HISTFILE=/dev/null
millrace() { "${process.execPath}" "${BINARY}" "$@"; }`,
  });
  tmux("new-session", "-d", "-x", String(columns), "-y", "40", "-c", project.root, "bash --rcfile bashrc");
  onTestFinished(() => void tmux("kill-server"));
  const screen = () => tmux("capture-pane", "-p");
  const shows = (pattern: RegExp) => until(() => pattern.test(screen()));
  await shows(/^\$/);
  return {
    screen,
    shows,
    type: (text: string) => tmux("send-keys", "-l", text),
    press: (...keys: string[]) => tmux("send-keys", ...keys),
  };
}
