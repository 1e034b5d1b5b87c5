import { InputError, NoAnswer, TaskError } from "../../exec/failure.ts";
import { ValueError } from "../../values/error.ts";
import type { Note } from "../syntax/diagnostic.ts";
import type { Span } from "../syntax/source.ts";
import { flattenSet, type NestedSet } from "./nested-set.ts";

/** Thrown by the builtin `panic`, and with a `code` by the builtin `error`. */
export class Panic extends ValueError {
  constructor(
    message: string,
    readonly code?: bigint,
  ) {
    super(message);
  }
}

/** Something thrown, with its position in the program. Not an `Error`, since a JavaScript stack would go unused. */
export class PlacedError {
  constructor(
    readonly cause: unknown,
    readonly span: Span,
    /** The calls that led there, innermost first. */
    readonly calls: () => Note[],
  ) {}

  /** Whether `try` catches it. It does not catch a fault of the store or of Millrace, or a `NoAnswer`. */
  get isCatchable(): boolean {
    return this.cause instanceof ValueError || this.cause instanceof TaskError || this.cause instanceof InputError;
  }
}

/** Why a pending value has no result. */
export class Failures {
  private constructor(
    private readonly errors: NestedSet<PlacedError>,
    /** False if all of them are `NoAnswer`s. */
    readonly isReal: boolean,
  ) {}

  static of(error: PlacedError): Failures {
    return new Failures(error, !(error.cause instanceof NoAnswer));
  }

  static together(all: readonly Failures[]): Failures | undefined {
    if (all.length <= 1) return all[0];
    return new Failures(
      all.map(({ errors }) => errors),
      all.some(({ isReal }) => isReal),
    );
  }

  /** The errors, each once, in the order of the program. */
  list(): PlacedError[] {
    return flattenSet(this.errors);
  }
}
