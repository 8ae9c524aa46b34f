import { expect } from '@jest/globals';
import { readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { parseStored } from '../../lib/base/json.js';
import { CallerCodec, storedCallerSchema } from '../../lib/identity-stores/caller/caller-codec.js';
import { CallerFactory } from '../../lib/identity-stores/caller/caller-factory.js';
import { Sealer } from '../../lib/base/options/sealer.js';
import { SecurityLog } from '../../lib/base/security-log.js';
import { readForeignHash } from '../../lib/identity-stores/password-hashes/migrating/formats.js';
import { formatPbkdf2, parsePbkdf2 } from '../../lib/identity-stores/password-hashes/pbkdf2-format.js';
import { SeriesKeeper } from '../../lib/state/remember-me/series-keeper.js';
import { parseSession } from '../../lib/state/sessions/session-format.js';
import { newCookieValue, sessionKeyOf } from '../../lib/state/sessions/session-id.js';
import { anyText, damage, holds } from './property.js';

const bytes = fc.uint8Array({ minLength: 16, maxLength: 32 }).map((array) => Buffer.from(array));
const pbkdf2 = fc.record({
  algorithm: fc.constantFrom('PBKDF2WithHmacSHA256', 'PBKDF2WithHmacSHA512'),
  iterations: fc.integer({ min: 1, max: 5_000_000 }),
  salt: bytes,
  key: bytes,
});

holds(
  'a PBKDF2 hash is read as written, and a damaged one is never weak or costly',
  fc.tuple(pbkdf2, damage),
  ([fields, { apply }]) => {
    expect(parsePbkdf2(formatPbkdf2(fields))).toEqual({ ...fields });
    const read = parsePbkdf2(apply(formatPbkdf2(fields)));
    if (read) expect([read.key.length >= 16, read.iterations >= 1, read.iterations <= 5_000_000]).not.toContain(false);
  },
);

const [SALT, KEY] = [Buffer.alloc(16, 7).toString('base64'), Buffer.alloc(32, 9).toString('base64')];
const cheap = fc.constantFrom(
  `$scrypt$ln=1,r=1,p=1$${SALT}$${KEY}`,
  `$10101$${SALT}$${KEY}`,
  `scrypt$2$salt$1$1$${KEY}`,
  `pbkdf2_sha256$1$salt$${KEY}`,
  `$argon2id$v=19$m=8,t=1,p=1$${SALT}$${KEY}`,
  `$2b$04$${'.'.repeat(53)}`,
);

holds('a damaged foreign hash neither throws nor matches', fc.tuple(cheap, damage), async ([stored, { apply }]) => {
  expect(readForeignHash(stored)).toBeDefined();
  expect((await readForeignHash(apply(stored))?.matches('')) ?? false).toBe(false);
});

const vectors = readFileSync(
  new URL('../identity-stores/password-hashes/foreign-vectors.json', import.meta.url),
  'utf8',
);
const real = [...vectors.matchAll(/"([^"]{50,})"/g)].map((match) => match[1]).filter((text) => readForeignHash(text));

holds(
  'a hash of another system is not read with anything before it',
  fc.tuple(fc.constantFrom(...real), anyText),
  ([stored, text]) => {
    expect(readForeignHash(`${text}!${stored}`)).toBeUndefined();
  },
);

const sealer = new Sealer(['a'.repeat(32)]);

holds(
  'a sealed value opens only whole, for its purpose and with its secret',
  fc.tuple(anyText, damage),
  ([text, { apply }]) => {
    const sealed = sealer.seal('use', text);
    expect(new Sealer(['b'.repeat(32), 'a'.repeat(32)]).open('use', sealed)).toBe(text);
    expect(new Sealer(['b'.repeat(32)]).open('use', sealed)).toBeUndefined();
    expect(sealer.open('other', sealed)).toBeUndefined();
    expect(sealer.open('use', apply(sealed))).toBe(apply(sealed) === sealed ? text : undefined);
    expect(sealer.open('use', text)).toBeUndefined();
  },
);

holds('a changed session cookie names no session, or another', damage, ({ apply }) => {
  const value = newCookieValue({ name: 'reza', source: 'db' });
  expect(sessionKeyOf(apply(value)) === sessionKeyOf(value)).toBe(apply(value) === value);
});

const codec = new CallerCodec([], new SecurityLog());
const callers = new CallerFactory({}, {});
const { field } = fc.letrec((tie) => ({
  field: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(anyText, fc.integer(), fc.bigInt(), bytes, fc.date(), fc.constantFrom(null, 'Date', new Date(Number.NaN))),
    fc.array(tie('field'), { maxLength: 3 }),
    fc.array(tie('field'), { maxLength: 3 }).map((items) => new Set(items)),
    fc.array(fc.tuple(anyText, tie('field')), { maxLength: 3 }).map((entries) => new Map(entries)),
    fc.dictionary(fc.constantFrom('$type', 'value', 'constructor', 'a'), tie('field'), { noNullPrototype: true }),
  ),
}));
const show = (value) => inspect(value, { depth: null });

holds(
  'a caller returns from a record as it was',
  fc.tuple(anyText, fc.uniqueArray(anyText), field),
  ([text, groups, extra]) => {
    const principal = { name: `n${text}`, extra };
    const json = JSON.stringify(codec.encode(callers.create({ principal, groups, mechanism: 'form' })));
    const facts = codec.decode(parseStored(storedCallerSchema, json)!);
    expect([show(facts.principal), facts.groups]).toEqual([show(principal), groups]);
  },
);

const principal = { name: 'reza', id: 7n, since: new Date(0), tags: new Map([['a', new Set([1])]]) };
const reza = callers.create({ principal, groups: ['foo'], mechanism: 'form', authenticatedAt: 1 });

holds('a damaged session is unreadable, or holds a caller who can be built', damage, ({ apply }) => {
  const payload = JSON.stringify({ v: 1, createdAt: 1, caller: codec.encode(reza) });
  expect(parseSession(payload)?.caller?.name).toBe('reza');
  const stored = parseSession(apply(payload))?.caller;
  if (stored) expect(callers.create(codec.decode(stored)).name).toBe(stored.name);
});

holds('a damaged series is no fault, and a changed token is never accepted', damage, async ({ apply }) => {
  let record;
  const records = {
    create: async (made) => (record = made),
    get: async (key) => (key === record.key ? record : undefined),
  };
  const keeper = new SeriesKeeper({ graceSeconds: 30 }, records as never, { codec, callers });
  const { token } = await keeper.issue(reza, 60);
  expect((await keeper.redeem(apply(token))).outcome === 'accepted').toBe(apply(token) === token);
  expect((await keeper.redeem(token)).outcome).toBe('accepted');
  record = { ...record, payload: apply(record.payload) };
  await expect(keeper.redeem(token)).resolves.toHaveProperty('outcome');
});
