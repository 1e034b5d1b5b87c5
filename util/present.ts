/**
 * The value, where an invariant says that there is one but the compiler cannot tell, as with an index that is known to
 * be in range. A fallback such as `?? 0` would turn a bug into wrong data; this reports it.
 */
export function present<T>(value: T | undefined): T {
  if (value === undefined) throw new Error("a value that must be there is missing");
  return value;
}
