import { LRUCache } from 'lru-cache';
import { hash } from 'node:crypto';
import type { Caller } from '../../identity-stores/caller/caller.js';
import type { LoginDetails } from '../contract/mechanism-call.js';
import type { KeyEdition } from '../provider/provider.js';
import type { AcceptedToken } from './accepted-token.js';

/** All that a token's login leaves on a request. */
export interface FinishedLogin extends LoginDetails {
  readonly caller: Caller;
}

export interface CachedToken {
  readonly accepted: AcceptedToken;
  readonly keys: KeyEdition;
  readonly verifiedAt: number;
  readonly expiresAt: number;
  /** Set if nothing but the token has a say in who the caller is. */
  login: FinishedLogin | undefined;
}

/** Tokens whose signature has been checked, by their SHA-256. */
export class TokenCache {
  private readonly entries: LRUCache<string, CachedToken>;

  constructor(size: number) {
    // `maxSize` rather than `max`, which would allocate all the slots at once.
    this.entries = new LRUCache({ maxSize: size, sizeCalculation: (): number => 1 });
  }

  keyOf(token: string): string {
    return hash('sha256', token, 'base64');
  }

  /** No skew is allowed here: a token past its `exp` gets the full check. */
  get(key: string): CachedToken | undefined {
    const entry = this.entries.get(key);
    if (entry === undefined) return undefined;
    const now = Date.now();
    if (now >= entry.verifiedAt && now < entry.expiresAt && entry.keys.isCurrent(now)) return entry;
    this.entries.delete(key);
    return undefined;
  }

  /** An introspected token has no keys, and is not kept: the provider may revoke it at any time. */
  add(key: string, accepted: AcceptedToken): CachedToken | undefined {
    const { keys, claims } = accepted;
    if (keys === undefined || typeof claims.exp !== 'number') return undefined;
    const entry = { accepted, keys, verifiedAt: Date.now(), expiresAt: claims.exp * 1000, login: undefined };
    this.entries.set(key, entry);
    return entry;
  }
}
