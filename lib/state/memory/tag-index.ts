/** The keys that have each tag, oldest first. Most tags have one key, which is kept without a set to save memory. */
export class TagIndex {
  private readonly keys = new Map<string, string | Set<string>>();

  add(tag: string, key: string): void {
    const present = this.keys.get(tag);
    if (present === undefined) this.keys.set(tag, key);
    else if (typeof present === 'string') this.keys.set(tag, new Set([present, key]));
    else present.add(key);
  }

  remove(tag: string, key: string): void {
    const present = this.keys.get(tag);
    if (present === key || (typeof present === 'object' && present.delete(key) && present.size === 0)) {
      this.keys.delete(tag);
    }
  }

  count(tag: string): number {
    const present = this.keys.get(tag);
    return typeof present === 'string' ? 1 : (present?.size ?? 0);
  }

  keysOf(tag: string): Iterable<string> {
    const present = this.keys.get(tag);
    return typeof present === 'string' ? [present] : (present ?? []);
  }
}
