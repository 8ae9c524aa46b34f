import { createLocalJWKSet, type CryptoKey, errors, type JWK, type JWSHeaderParameters } from 'jose';
import { isJsonObject } from '../../base/json.js';
import { fetchDocument, type FetchLimits, providerOutage } from './provider-fetch.js';
import { TENANT_SLOT } from './token-issuer.js';

type Selector = (header: JWSHeaderParameters) => Promise<CryptoKey>;

async function select(selector: Selector, header: JWSHeaderParameters): Promise<CryptoKey[]> {
  try {
    return [await selector(header)];
  } catch (error) {
    const keys: CryptoKey[] = [];
    if (error instanceof errors.JWKSMultipleMatchingKeys) for await (const key of error) keys.push(key);
    return keys;
  }
}

/** One edition of a provider's published keys. Each is imported once, and one that cannot be is passed over. */
export class KeySet {
  private readonly all: Selector;
  private readonly unnamed: Selector;
  private readonly ids: ReadonlySet<string | undefined>;
  /** Only for published ids and allowed algorithms, so a stranger cannot make it grow. */
  private readonly selected = new Map<string, Promise<CryptoKey[]>>();

  private constructor(private readonly keys: (JWK & { issuer?: unknown })[]) {
    this.all = createLocalJWKSet({ keys });
    this.unnamed = createLocalJWKSet({ keys: keys.filter(({ kid }) => kid === undefined) });
    this.ids = new Set(keys.map(({ kid }) => kid));
  }

  static async fetch(url: string, limits: FetchLimits): Promise<KeySet> {
    const { keys } = await fetchDocument(url, limits);
    if (!Array.isArray(keys)) throw providerOutage(url, 'sent a key set without "keys"');
    return new KeySet(keys.filter(isJsonObject));
  }

  has(kid: string | undefined): boolean {
    return kid !== undefined && this.ids.has(kid);
  }

  /** Entra ID publishes all tenants' keys together, and names the issuer of a key that is for one of them. */
  servesTenant(kid: string | undefined, tenant: string): boolean {
    return this.keys
      .filter((key) => !this.has(kid) || key.kid === kid)
      .every(
        ({ issuer }) =>
          typeof issuer !== 'string' || issuer.split('/').some((part) => part === TENANT_SLOT || part === tenant),
      );
  }

  /** The keys that may have made a signature. A token's header has no other say in that. */
  candidates(alg: string, kid: string | undefined): Promise<CryptoKey[]> {
    if (!this.has(kid)) return select(kid === undefined ? this.all : this.unnamed, { alg });
    const name = `${alg} ${kid}`;
    let keys = this.selected.get(name);
    if (!keys) this.selected.set(name, (keys = select(this.all, { alg, kid })));
    return keys;
  }
}
