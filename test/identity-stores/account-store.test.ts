import { beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import { Controller, Get, Injectable, Module } from '@nestjs/common';
import {
  accountIdentityStore,
  basicAuthentication,
  Callers,
  CurrentCaller,
  formAuthentication,
  inMemoryIdentityStore,
  PasswordHashes,
  RolesAllowed,
} from 'nestjs-jakarta-security';
import { identityStoreContract } from 'nestjs-jakarta-security/testing';
import { basic, platforms, startApplication, type TestApplication } from '../support/application.js';
import { Browser } from '../support/browser.js';
import { CHEAP, hashOf, RecordingHash } from '../support/caller-tables.js';
import { type Finding, startFinding } from '../support/found-callers.js';

const passwordHash = await hashOf('secret1');
const ann = { name: 'ann', uniqueId: 0, passwordHash, groups: ['staff'] };
const storeOf = (accounts, more = {}) => accountIdentityStore({ accounts, hashAlgorithmParameters: CHEAP, ...more });

@Injectable()
class Users {
  answer: any;
  findAccount(name: string) {
    if (this.answer instanceof Error) throw this.answer;
    return name.includes('\0') ? Promise.reject(new Error('invalid byte sequence')) : this.answer;
  }
}

@Module({ providers: [Users], exports: [Users] })
class UsersModule {}

@Controller()
class Routes {
  @Get('login') login() {
    return 'login page';
  }
  @Get('me') @RolesAllowed('**') me(@CurrentCaller() caller) {
    return caller;
  }
}

describe.each(platforms)('accountIdentityStore on %s', (platform) => {
  let app: TestApplication;
  const ask = (answer, password = 'secret1', name = 'ann@example.test') => {
    app.nest.get(Users).answer = answer;
    return app.request('/me', { headers: basic(name, password) });
  };
  beforeAll(async () => {
    const mechanisms = [
      basicAuthentication(),
      formAuthentication({ loginToContinue: { loginPage: '/login', useForwardToLogin: false } }),
    ];
    app = await startApplication(platform, {
      imports: [UsersModule],
      controllers: [Routes],
      security: { mechanisms, identityStores: [storeOf(Users)], throttle: false },
    });
  });

  it("names the caller as a provider's account does, and keeps the id 0 and the principal in a session", async () => {
    const caller = { name: 'ann', uniqueId: '0', source: 'accounts', principal: { name: 'ann', plan: 'pro' } };
    expect((await ask({ ...ann, principal: { plan: 'pro' } })).json).toMatchObject({ ...caller, roles: ['staff'] });
    const browser = new Browser(app);
    await browser.post('/j_security_check', { j_username: 'ann', j_password: 'secret1' });
    expect((await browser.get('/me')).json).toMatchObject(caller);
  });

  it('reloads a session with the new principal, keeps it through nonsense, and ends it once disabled', async () => {
    const browser = new Browser(app);
    app.nest.get(Users).answer = ann;
    await browser.post('/j_security_check', { j_username: 'ann', j_password: 'secret1' });
    const after = async (answer) => {
      app.nest.get(Users).answer = answer;
      await app.nest.get(Callers).changed({ uniqueId: 0, source: 'accounts' });
      return browser.get('/me');
    };
    expect((await after([ann])).status).toBe(503);
    expect((await after({ ...ann, principal: { plan: 'free' } })).json.principal).toEqual({
      name: 'ann',
      plan: 'free',
    });
    expect((await after({ ...ann, disabled: true })).text).toBe('login page');
  });

  it.each<[string, unknown]>([
    ['an unknown name', undefined],
    ['null', null],
    ['a disabled account', { ...ann, disabled: true }],
    ["SQLite's disabled account", { ...ann, disabled: 1 }],
    ['no hash', { ...ann, passwordHash: null }],
    ['an empty hash', { ...ann, passwordHash: '' }],
    ['a password in the clear', { ...ann, passwordHash: 'secret1' }],
  ])('answers %s like a wrong password', async (_title, account) => {
    const [wrong, reply] = [await ask(ann, 'wrong'), await ask(account)];
    expect([reply.status, reply.text]).toEqual([401, wrong.text]);
  });

  it('asks the service for no name that a database cannot hold', async () => {
    const browser = new Browser(app);
    app.nest.get(Users).answer = ann;
    const reply = await browser.post('/j_security_check', { j_username: 'a\0', j_password: 'secret1' });
    expect(reply.status).toBeLessThan(500);
    expect((await browser.get('/me')).text).toBe('login page');
  });

  it.each<[unknown, string]>([
    ['abc', 'abc'],
    [2n ** 63n, '9223372036854775808'],
    [Buffer.from([0, 255]), '00ff'],
    [{ toHexString: () => '65f0' }, '65f0'],
  ])('takes the id %p', async (uniqueId, text) => {
    expect((await ask({ ...ann, uniqueId, disabled: 0, email: null })).json.uniqueId).toBe(text);
  });

  it.each<[string, unknown]>([
    ['not an array', [ann]],
    ['not a boolean', true],
    ['whose name must be', { ...ann, name: ' ' }],
    ['whose name must be', { passwordHash }],
    ['whose uniqueId must be', { ...ann, uniqueId: {} }],
    ['whose uniqueId must be', { ...ann, uniqueId: '' }],
    ['whose uniqueId must be', { ...ann, uniqueId: 2 ** 53 }],
    ['whose passwordHash must be', { ...ann, passwordHash: Buffer.from(passwordHash) }],
    ['whose groups must be', { ...ann, groups: 'admin' }],
    ['whose groups must be', { ...ann, groups: [{ name: 'admin' }] }],
    ['whose disabled must be', { ...ann, disabled: 'no' }],
    ['whose emailVerified must be', { ...ann, emailVerified: 'false' }],
    ['an object as the principal', { ...ann, principal: 'admin' }],
    ['the pool is closed', new Error('the pool is closed')],
  ])('answers 503 and logs "%s"', async (line, account) => {
    expect((await ask(account)).status).toBe(503);
    expect(app.logs.join('\n')).toContain(line);
    expect(app.logs.join('\n')).not.toContain(passwordHash);
  });

  it.each<object>([{ groups: [{ name: 'admin' }] }, { uniqueId: '' }, { emailVerified: new Date() }])(
    'does not tell someone without the password of an account with %j',
    async (fields) => {
      const account = { ...ann, ...fields };
      expect([(await ask(account, 'wrong')).status, (await ask(account)).status]).toEqual([401, 503]);
    },
  );

  it("never takes a principal's name for the caller's, and warns of that and of a hash in it", async () => {
    const reply = await ask({ ...ann, principal: { name: 'admin', passwordHash } });
    expect([reply.json.name, reply.json.principal.name]).toEqual(['ann', 'ann']);
    expect(app.logs.join('\n')).toMatch(/holds the password hash[^]*whose name is not the caller's/);
  });

  it.each<[string, unknown]>([
    ['as it is', passwordHash],
    ['padded', `${passwordHash}  `],
    ['as bytes', Buffer.from(passwordHash)],
  ])('leaves out of a principal the hash %s', async (_title, hash) => {
    const reply = await ask({ ...ann, principal: { name: 'ann', plan: 'pro', hash } });
    expect(reply.json.principal).toEqual({ name: 'ann', plan: 'pro' });
  });

  it('refuses a principal that holds the hash deeper down, and takes one that only nests', async () => {
    const principalWith = (hash: string) => ({ user: { logins: [{ hash }] } });
    expect((await ask({ ...ann, principal: principalWith(passwordHash) })).status).toBe(503);
    expect(app.logs.join('\n')).toContain('holds the password hash inside "user"');
    expect((await ask({ ...ann, principal: principalWith('other') })).status).toBe(200);
  });

  it('names migratingPasswordHash for a bcrypt hash, and gives out its own hash', async () => {
    expect((await ask({ ...ann, passwordHash: `$2b$10$${'a'.repeat(53)}` })).status).toBe(401);
    expect(app.logs.join('\n')).toContain('migratingPasswordHash()');
    const made = await app.nest.get(PasswordHashes).get().generate('other');
    expect((await ask({ ...ann, passwordHash: made }, 'other')).status).toBe(200);
  });
});

describe('an account source with every method', () => {
  const hash = new RecordingHash();
  let rows: any[];
  let written: unknown[][];
  let onFind: (() => void) | undefined;
  let refusesWrites: boolean;
  let app: Finding;
  const bare = (name: string) => name.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();
  const accounts = {
    findAccount(name: string) {
      const row = rows.find((each) => each.name === bare(name) || each.email === name);
      const copy = row && { ...row };
      onFind?.();
      return copy;
    },
    findAccountById: (id: string) => rows.find((row) => row.uniqueId === Number.parseInt(id)),
    setPasswordHash(account, to: string) {
      if (refusesWrites) throw new Error(`cannot write ${to}`);
      written.push([account, to]);
    },
    createAccount: ({ name }) => (name === 'ann' ? undefined : { name, uniqueId: 9 }),
  };
  beforeAll(async () => {
    const hashAlgorithmParameters = { 'Pbkdf2PasswordHash.Iterations': 2048 };
    app = await startFinding([storeOf(accounts, { hashAlgorithm: hash, hashAlgorithmParameters })]);
  });
  beforeEach(() => {
    rows = [
      { ...ann, email: 'ann@example.test', tenant: 7 },
      { name: 'off', uniqueId: 1, passwordHash, disabled: true },
      { name: 'invited', uniqueId: 2 },
    ];
    [written, onFind, refusesWrites] = [[], undefined, false];
  });

  it.each([...identityStoreContract])('$name', (check) =>
    check.run(app.store, { name: 'ann', password: 'secret1', groups: ['staff'], disabledName: 'off' }),
  );

  it.each(['ann', 'nobody', 'off', 'invited'])('verifies one hash to refuse %s', async (name) => {
    hash.verified.length = 0;
    expect([await app.login(name, 'wrong'), hash.verified]).toEqual(['INVALID', [expect.stringContaining('PBKDF2')]]);
  });

  it("upgrades a weak hash with the application's own object, and then leaves it", async () => {
    await app.login('ann@example.test');
    expect(written).toEqual([[rows[0], expect.stringContaining(':2048:')]]);
    rows[0].passwordHash = written.pop()![1];
    expect([await app.login('ann'), written]).toMatchObject([{ name: 'ann' }, []]);
  });

  it('upgrades nothing for a wrong password, a disabled account or a password that has just changed', async () => {
    await app.login('ann', 'wrong');
    await app.login('off');
    onFind = () => (rows[0].passwordHash = 'changed');
    expect([await app.login('ann'), written]).toMatchObject([{ name: 'ann' }, []]);
  });

  it('logs in though the upgrade fails, and logs no hash', async () => {
    refusesWrites = true;
    expect(await app.login('ann')).toMatchObject({ name: 'ann' });
    expect(app.logged('could not rewrite')).toEqual([expect.stringContaining('cannot write [hash]')]);
  });

  it.each<[object, string]>([
    [{ name: 'ANN' }, 'ann'],
    [{ name: 'ann@example.test' }, 'ann'],
    [{ name: 'änn' }, 'gone'],
    [{ name: 'invited' }, 'invited'],
    [{ name: 'off' }, 'gone'],
    [{ name: 'ann', source: 'accounts' }, 'ann'],
    [{ name: 'ann@example.test', source: 'accounts' }, 'gone'],
    [{ uniqueId: 0, source: 'accounts' }, 'ann'],
    [{ uniqueId: '0x', source: 'accounts' }, 'gone'],
    [{ uniqueId: 1, source: 'accounts' }, 'gone'],
    [{ name: 'old name', uniqueId: '0', source: 'accounts' }, 'ann'],
    [{ name: 'ann', uniqueId: '5', source: 'accounts' }, 'gone'],
  ])('finds %j as %s', async (who, outcome) => {
    const found = await app.find(who);
    expect(found.name ?? found).toBe(outcome);
  });

  it('checks what createAccount gives', async () => {
    const create = (name) => app.accounts.createAccount!({ name, passwordHash, emailVerified: true, profile: {} });
    expect([await create('ann'), await create('bo')]).toMatchObject([undefined, { name: 'bo', uniqueId: '9' }]);
    await expect(create('')).rejects.toThrow('createAccount() gave an account whose name');
  });

  it('gives groups to the same name of another source, and to no alias or disabled account', async () => {
    rows[1].groups = ['staff'];
    const names = ['ANN', 'änn', 'ann@example.test', 'off'];
    const { find } = await startFinding([
      inMemoryIdentityStore({ callers: names.map((callerName) => ({ callerName })) }),
      storeOf(accounts, { useFor: ['PROVIDE_GROUPS'] }),
    ]);
    expect((await Promise.all(names.map(find))).map(({ groups }) => groups)).toEqual([['staff'], [], [], []]);
  });
});

it.each([
  [undefined, 'accounts must be'],
  [{}, 'accounts must have a findAccount() method'],
  [{ findAccount() {}, setPasswordHash: true }, 'accounts.setPasswordHash must be a method'],
])('stops the boot for the accounts %j', async (accounts, message) => {
  await expect(startFinding([storeOf(accounts)])).rejects.toThrow(message);
});
