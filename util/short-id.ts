/** The start of a key, hash or digest, as it is shown to users. Commands take it as a REF. */
export const shortId = (id: string): string => id.slice(0, 12);
