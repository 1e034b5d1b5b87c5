/** `40ms`, `2.5s`, `3m05s`, `2h10m` or `4d03h`. */
export function formatDuration(milliseconds: number): string {
  if (milliseconds < 999.5) return `${Math.round(milliseconds)}ms`;
  if (milliseconds < 59_950) return `${(milliseconds / 1000).toFixed(1)}s`;
  const seconds = Math.round(milliseconds / 1000);
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(seconds / 3600);
  const padded = (count: number): string => String(count).padStart(2, "0");
  if (hours === 0) return `${minutes}m${padded(seconds % 60)}s`;
  return hours < 24 ? `${hours}h${padded(minutes % 60)}m` : `${Math.floor(hours / 24)}d${padded(hours % 24)}h`;
}

/** Local time with its offset, since the text may be read in another zone: `2025-03-01 14:05:00+01:00`. */
export function formatTime(milliseconds: number): string {
  const offset = -new Date(milliseconds).getTimezoneOffset() * 60_000;
  const local = new Date(milliseconds + offset).toISOString().slice(0, 19).replace("T", " ");
  return `${local}${offset < 0 ? "-" : "+"}${new Date(Math.abs(offset)).toISOString().slice(11, 16)}`;
}
