interface Revision<V> {
  readonly value: V;
  /** The first version that sees it. */
  readonly since: number;
  readonly earlier: Revision<V> | undefined;
}

interface Log<K, V> {
  readonly revisions: Map<K, Revision<V>>;
  latest: number;
}

/**
 * An immutable table that is cheap to add to, so that a fold of `+` over maps or dirs is not quadratic.
 * Successive versions share one base and one log of revisions, and each sees only the revisions up to its own.
 */
export class Layers<K, V> {
  constructor(
    private readonly base: ReadonlyMap<K, V>,
    readonly size: number = base.size,
    private readonly log?: Log<K, V>,
    private readonly version = 0,
  ) {}

  get(key: K): V | undefined {
    return this.#revised(key) ?? this.base.get(key);
  }

  /** In no particular order, but always the same one. */
  entries(): Iterable<readonly [K, V]> {
    return this.log ? this.#flattened() : this.base;
  }

  values(): V[] {
    return [...(this.log ? this.#flattened() : this.base).values()];
  }

  /** Where both have a key, `later` wins. Takes time proportional to the smaller of the two. */
  merge(later: Layers<K, V>): Layers<K, V> {
    if (this.size >= later.size) return later.size === 0 ? this : this.#with(later.entries());
    return later.#with([...this.entries()].filter(([key]) => later.get(key) === undefined));
  }

  #with(entries: Iterable<readonly [K, V]>): Layers<K, V> {
    // Another version has already appended to the shared log, so this one cannot.
    if (this.log && this.log.latest !== this.version) return new Layers(this.#flattened()).#with(entries);
    const log = this.log ?? { revisions: new Map<K, Revision<V>>(), latest: 0 };
    const since = ++log.latest;
    let { size } = this;
    for (const [key, value] of entries) {
      if (this.get(key) === undefined) size++;
      log.revisions.set(key, { value, since, earlier: log.revisions.get(key) });
    }
    return new Layers(this.base, size, log, since);
  }

  #revised(key: K): V | undefined {
    let revision = this.log?.revisions.get(key);
    while (revision && revision.since > this.version) revision = revision.earlier;
    return revision?.value;
  }

  #flattened(): Map<K, V> {
    const all = new Map(this.base);
    for (const key of this.log?.revisions.keys() ?? []) {
      const value = this.#revised(key);
      if (value !== undefined) all.set(key, value);
    }
    return all;
  }
}
