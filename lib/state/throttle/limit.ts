/** How often something may happen, over all nodes. It holds with `throttle: false` too. */
export interface Limit {
  /** What is counted, such as `sms:${phone}`. Start it with your part's name. It is stored only as a hash. */
  readonly key: string;
  /** A whole number above 0. */
  readonly max: number;
  /** How long a count lasts from its first entry. */
  readonly windowSeconds: number;
  /** Whether each client has a count of its own: an IPv4 address, or the /64 of an IPv6 one. Default: false. */
  readonly perClient?: boolean | undefined;
}
