import { LRUCache } from 'lru-cache';
import type { SecurityLog } from '../../base/security-log.js';
import type { Provider, ProviderSettings } from './provider.js';
import { RemoteProvider } from './remote-provider.js';

const MAX_PROVIDERS = 500;

/** The providers of a mechanism, whose options may name another for each request. */
export class Providers {
  private readonly known = new LRUCache<string, Provider>({ max: MAX_PROVIDERS });

  constructor(private readonly log: SecurityLog) {}

  /** The same provider for equal settings. It makes no call until it is used. */
  get(settings: ProviderSettings): Provider {
    const key = JSON.stringify(settings);
    let provider = this.known.get(key);
    if (!provider) this.known.set(key, (provider = new RemoteProvider(settings, this.log)));
    return provider;
  }
}
