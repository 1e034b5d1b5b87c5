interface Binding<V> {
  readonly name: string;
  value: V;
  digest: Uint8Array | undefined;
  readonly earlier: Binding<V> | undefined;
}

/** Most scopes hold a name or two, for which a list is quicker to make and to search than a table. */
const MAX_WITHOUT_TABLE = 8;

/** A chain of scopes, innermost first. */
export class Env<V> {
  #latest: Binding<V> | undefined;
  #count = 0;
  #table: Map<string, Binding<V>> | undefined;

  constructor(private readonly outer?: Env<V>) {}

  /** A new scope inside this one. */
  push(): Env<V> {
    return new Env(this);
  }

  /** Binds a name in the innermost scope, in place of any binding that it has there. */
  bind(name: string, value: V): this {
    const known = this.#own(name);
    if (known) {
      known.value = value;
      known.digest = undefined;
      return this;
    }
    this.#latest = { name, value, digest: undefined, earlier: this.#latest };
    this.#table?.set(name, this.#latest);
    if (++this.#count > MAX_WITHOUT_TABLE) this.#table ??= new Map(this.#bindings().map((each) => [each.name, each]));
    return this;
  }

  lookup(name: string): V | undefined {
    return this.#find(name)?.value;
  }

  contains(name: string): boolean {
    return this.#find(name) !== undefined;
  }

  /** An object that stands for the binding which the name has here, whatever its value. */
  identity(name: string): object | undefined {
    return this.#find(name);
  }

  /** How many scopes out the name is bound: 0 for the innermost, and -1 if it is not. */
  level(name: string): number {
    return this.#scopes().findIndex((scope) => scope.#own(name));
  }

  /** Copies of this chain's scopes, inside `outer`. */
  concat(outer: Env<V>): Env<V> {
    let joined = outer;
    for (const scope of this.#scopes().reverse()) {
      joined = joined.push();
      for (const { name, value } of scope.#bindings()) joined.bind(name, value);
    }
    return joined;
  }

  /** Every visible name. */
  names(): Set<string> {
    return new Set(this.#scopes().flatMap((scope) => scope.#bindings().map(({ name }) => name)));
  }

  /** A binding's digest, computed once and kept by the scope that owns it. */
  digest(name: string, compute: (value: V) => Uint8Array): Uint8Array | undefined {
    const binding = this.#find(name);
    if (binding) binding.digest ??= compute(binding.value);
    return binding?.digest;
  }

  #find(name: string): Binding<V> | undefined {
    for (let scope: Env<V> | undefined = this; scope; scope = scope.outer) {
      const binding = scope.#own(name);
      if (binding) return binding;
    }
    return undefined;
  }

  #own(name: string): Binding<V> | undefined {
    if (this.#table) return this.#table.get(name);
    let binding = this.#latest;
    while (binding && binding.name !== name) binding = binding.earlier;
    return binding;
  }

  #bindings(): Binding<V>[] {
    const bindings: Binding<V>[] = [];
    for (let binding = this.#latest; binding; binding = binding.earlier) bindings.push(binding);
    return bindings.reverse();
  }

  #scopes(): Env<V>[] {
    const scopes: Env<V>[] = [];
    for (let scope: Env<V> | undefined = this; scope; scope = scope.outer) scopes.push(scope);
    return scopes;
  }
}
