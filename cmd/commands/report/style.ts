import { STATE_COLOURS } from "../../output/graph-nodes.ts";
import { Html } from "./html.ts";

const STATES = Object.entries(STATE_COLOURS).map(([state, colour]) => `.${state} { --state: ${colour}; }`);

export const STYLE = new Html(`
${STATES.join("\n")}
body { font: 15px/1.45 system-ui, sans-serif; color: #1d2329; background: #fff; max-width: 1100px; margin: 0 auto; padding: 20px 24px 60px; }
h1 { font-size: 24px; margin: 0 0 12px; overflow-wrap: anywhere; }
h2 { font-size: 17px; margin: 26px 0 8px; padding-bottom: 4px; border-bottom: 1px solid #d9dee3; }
h3 { font-size: 15px; margin: 14px 0 6px; }
pre, code { font: 13px/1.4 ui-monospace, monospace; }
pre { background: #f5f7f9; padding: 10px 12px; margin: 6px 0; border-radius: 6px; white-space: pre-wrap; overflow-wrap: anywhere; max-height: 420px; overflow: auto; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 2px 16px; margin: 0; }
dt, th, .quiet { color: #5b6670; font-weight: normal; }
dd { margin: 0; overflow-wrap: anywhere; }
table { border-collapse: collapse; width: 100%; margin: 4px 0 12px; }
td, th { text-align: left; vertical-align: top; padding: 3px 10px 3px 0; border-bottom: 1px solid #eef1f3; overflow-wrap: anywhere; }
.tasks td:nth-child(-n + 4):not(:first-child) { white-space: nowrap; }
.size { text-align: right; white-space: nowrap; padding-right: 24px; }
#result .scroll { max-height: 420px; }
summary { cursor: pointer; padding: 3px 0; }
.badge { background: var(--state, #e6e6e6); border-radius: 10px; padding: 1px 9px; font-size: 13px; font-weight: normal; white-space: nowrap; vertical-align: middle; }
.done { --state: ${STATE_COLOURS.ran}; }
.scroll { overflow: auto; max-height: 640px; }
svg { display: block; font-size: 13px; }
svg rect, svg .bar { fill: var(--state); stroke: #66727d; stroke-width: 0.6; }
svg .edge { fill: none; stroke: #7d8993; stroke-width: 1.3; marker-end: url(#arrow); }
svg .reserved { fill: none; stroke-width: 1; stroke-dasharray: 4 2; }
svg .mark { stroke: #1d2329; stroke-width: 2; stroke-opacity: 0.55; }
svg .grid { stroke: #e3e7eb; }
svg .quiet { fill: #5b6670; font-size: 11px; }
`);
