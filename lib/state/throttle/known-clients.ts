import * as v from 'valibot';
import { andThen, type Awaitable } from '../../base/awaitable.js';
import { randomId, recordKey } from '../../base/ids.js';
import { parseStored } from '../../base/json.js';
import { type SessionRecord, type SessionStore, putRecord } from '../sessions/session-store.js';
import { deviceToken, markDevice } from './device-cookie.js';
import type { Guesser } from './guess.js';
import { networkOf, siteOf } from './throttle-keys.js';

const DAY_MS = 86_400_000;
const LIFETIME_MS = 90 * DAY_MS;
const MAX_NETWORKS = 100;
const MAX_ATTEMPTS = 10;

/** The clients of one name, version 1. */
const clientsSchema = v.object({
  v: v.literal(1),
  /** What the tokens in its browsers' cookies are made with. */
  secret: v.string(),
  /** A hash of each address, and when it last logged in, to within a day. The latest comes first. */
  networks: v.array(v.tuple([v.string(), v.number()])),
});
type Clients = v.InferOutput<typeof clientsSchema>;

/** What shows that a client has logged in under a name before. */
export interface Acquaintance {
  readonly isKnownAddress: boolean;
  readonly device: string | undefined;
  /** Notes a login. It never fails, since the login is sound without it. */
  readonly remember: () => Promise<void>;
}

function clientsIn(record: SessionRecord | undefined): Clients {
  const stored = record && parseStored(clientsSchema, record.payload);
  if (!stored) return { v: 1, secret: randomId(), networks: [] };
  return { ...stored, networks: stored.networks.filter(([, at]) => Date.now() - at < LIFETIME_MS) };
}

/** The addresses and browsers that have logged in under each name. Only a login makes a record. */
export class KnownClients {
  constructor(private readonly store: SessionStore) {}

  /** The name counts as it is spelt, and for one host: the owner of a lookalike account is a stranger to this one. */
  find(guesser: Guesser, name: string): Awaitable<Acquaintance> {
    const key = recordKey('known clients', name, siteOf(guesser.request));
    const { clientAddress, application } = guesser;
    const network = recordKey('known network', key, networkOf(clientAddress ?? '')).slice(0, 16);
    return andThen(this.store.get(key), (record) => {
      const { secret, networks } = clientsIn(record);
      return {
        isKnownAddress: Boolean(clientAddress) && networks.some(([known]) => known === network),
        device: deviceToken(guesser, secret),
        remember: () =>
          this.add(key, record, network).then(
            (kept) => (kept === undefined ? undefined : markDevice(guesser, kept, LIFETIME_MS)),
            (fault: unknown) => application.log.fault(fault),
          ),
      };
    });
  }

  /** Gives the record's secret, unless other logins kept changing it. */
  private async add(key: string, seen: SessionRecord | undefined, network: string): Promise<string | undefined> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const record = attempt === 0 ? seen : await this.store.get(key);
      const { secret, networks } = clientsIn(record);
      const now = Date.now();
      if (networks.some(([known, at]) => known === network && now - at < DAY_MS)) return secret;
      const others = networks.filter(([known]) => known !== network).slice(0, MAX_NETWORKS - 1);
      const clients: Clients = { v: 1, secret, networks: [[network, now], ...others] };
      const change = { payload: JSON.stringify(clients), expiresAt: now + LIFETIME_MS };
      if (await putRecord(this.store, record, { key, kind: 'clients', ...change })) return secret;
    }
    return undefined;
  }
}
