/** Both directions, since the Kelvin sign has `k` for its lower case and the long s has `S` for its upper case. */
export function inAnyCase(value: string, name: string, compare: (value: string, name: string) => boolean): boolean {
  return compare(value.toLowerCase(), name.toLowerCase()) && compare(value.toUpperCase(), name.toUpperCase());
}

export function differsOnlyInCase(value: string, name: string): boolean {
  return inAnyCase(value, name, (one, other) => one === other);
}
