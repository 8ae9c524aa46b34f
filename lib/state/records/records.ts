/**
 * JSON values that expire, kept encrypted in the session store and so shared by all nodes. A key is any text, and is
 * stored only as a hash. Each method is atomic. An outage rejects with an `OutageError`, which is answered with 503.
 */
export interface Records<T> {
  /**
   * Gives false, and changes nothing, if the key has a live record. Of several who add it at once, one gets true.
   * @param value At most 1 MiB as JSON.
   */
  add(key: string, value: T, lifetimeSeconds: number): Promise<boolean>;
  /** The value, while its record lives. */
  get(key: string): Promise<T | undefined>;
  /** Deletes the record and gives its value. Of several who take it at once, one gets it. */
  take(key: string): Promise<T | undefined>;
  /**
   * Replaces a value unless another request has changed it meanwhile, in which case `change` is called again. Gives the
   * new value, or `undefined` if there is no record or `change` gave `undefined` to leave it.
   * @param lifetimeSeconds Counted from now. Default: the record expires when it would have.
   */
  update(key: string, change: (value: T) => T | undefined, lifetimeSeconds?: number): Promise<T | undefined>;
  /** Gives whether there was a record. */
  delete(key: string): Promise<boolean>;
}
