/** A parser was given a value that it does not take. The caller knows where the value came from, and words the error. */
export class InvalidValue extends Error {
  /** `expected` completes the sentence "--jobs takes ...", as in "a whole number, 1 or more". */
  constructor(readonly expected: string) {
    super(`expected ${expected}`);
  }
}
