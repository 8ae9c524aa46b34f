import { beforeAll, describe, expect, it } from '@jest/globals';
import { accountIdentityStore, inMemoryIdentityStore } from 'nestjs-jakarta-security';
import { passTime } from '../../support/clock.js';
import { MINUTE, type Site, startSite, Users, watchedCredentials } from './setup.js';

let site: Site;
const credentialStore = watchedCredentials();
beforeAll(async () => void (site = await startSite('express', { credentialStore })));

const byId = ({ uniqueId }) => ({ uniqueId, source: 'accounts' });
const idsOf = async (who) => (await site.keys.list(who)).map(({ id }) => id);

describe('ApiKeys', () => {
  it('lists what was given, oldest first, by name and by id', async () => {
    const expiresAt = Date.now() + 9 * MINUTE;
    const { user, who, id, key } = await site.enrol({}, { label: '<b>Zoë\0</b>', scopes: ['a'], expiresAt });
    passTime(1000);
    const second = await site.keys.create(byId(user as never), { label: 'second' });
    await site.use(key);
    const [createdAt, lastUsedAt] = [expect.any(Number), expect.any(Number)];
    for (const each of [who, byId(user as never)]) {
      expect(await site.keys.list(each)).toEqual([
        { id, label: '<b>Zoë\0</b>', scopes: ['a'], createdAt, expiresAt, lastUsedAt },
        { id: second.id, label: 'second', scopes: [], createdAt, expiresAt: undefined, lastUsedAt: undefined },
      ]);
    }
  });

  it("revokes only the owner's key, and only once", async () => {
    const [own, other] = [await site.enrol(), await site.enrol()];
    for (const id of [other.id, other.key, '', undefined, [own.id]])
      expect(await site.keys.revoke(own.who, id as string)).toBe(false);
    expect(await site.keys.revoke({ ...own.who, source: 'elsewhere' }, own.id)).toBe(false);
    expect([await site.keys.revoke(own.who, own.id), await site.keys.revoke(own.who, own.id)]).toEqual([true, false]);
    expect([await site.statusOf(own.key), await site.statusOf(other.key)]).toEqual([401, 200]);
    expect(site.events.filter((event) => 'id' in event && event.id === own.id)).toMatchObject([
      { type: 'apiKey.create', name: own.user.name, source: 'accounts' },
      { type: 'apiKey.revoke', name: own.user.name, source: 'accounts' },
    ]);
  });

  it.each<[unknown, string]>([
    [undefined, 'takes a label'],
    [{}, 'takes a label'],
    [{ label: ' ' }, 'label'],
    [{ label: ['a'] }, 'label'],
    [{ label: 'a'.repeat(2 ** 20) }, 'label'],
    [{ label: 'a', scopes: 'read' }, 'scopes'],
    [{ label: 'a', scopes: ['read write'] }, 'scopes'],
    [{ label: 'a', scopes: [7] }, 'scopes'],
    [{ label: 'a', scopes: Array.from({ length: 101 }, (_, n) => `s${n}`) }, 'scopes'],
    [{ label: 'a', expiresAt: 1_900_000_000 }, 'expiresAt'],
    [{ label: 'a', expiresAt: new Date('never') }, 'expiresAt'],
    [{ label: 'a', expiresAt: Infinity }, 'expiresAt'],
    [{ label: 'a', expiresAt: 'tomorrow' }, 'expiresAt'],
    [{ label: 'a', userId: 1 }, 'takes a label'],
  ])('refuses wrong options with 400: %#', async (options, word) => {
    const { name } = site.users.add();
    const refusal = { status: 400, code: 'INVALID_REQUEST', message: expect.stringContaining(word) };
    await expect(site.keys.create({ name }, options as never)).rejects.toMatchObject(refusal);
    expect(await idsOf({ name })).toEqual([]);
  });

  it('makes no key for an account that is unknown, disabled, or cannot be checked', async () => {
    const create = (who) => site.keys.create(who, { label: 'ci' });
    for (const name of ['nobody', site.users.add({ disabled: true }).name])
      await expect(create({ name })).rejects.toMatchObject({ status: 404 });
    await expect(create({ name: 'ada', source: 'https://login.example' })).rejects.toMatchObject({ status: 403 });
    expect(site.logs.join()).toContain('a findCaller() method');
  });
});

describe("a key's owner", () => {
  const changes: [string, (user) => unknown, number][] = [
    ['loses the role', (user) => (user.groups = []), 403],
    ['is disabled', (user) => (user.disabled = true), 401],
    ['is deleted', (user) => site.users.rows.delete(user), 401],
    ['gives way to another of the same name', (user) => (user.uniqueId += 1000), 401],
    ['is renamed', (user) => (user.name += '-new'), 200],
  ];

  describe.each(changes)('who %s', (_, change, status) => {
    it.each<[string, (who, id) => unknown]>([
      ['a minute', () => passTime(MINUTE)],
      ['Callers.changed by name', (who) => site.callers.changed(who)],
      ['Callers.changed by id', (_, id) => site.callers.changed(id)],
    ])('counts as that after %s', async (_, tell) => {
      const { user, who, key } = await site.enrol({ groups: ['admin'] });
      const id = byId(user as never);
      expect(await site.statusOf(key, '/admin')).toBe(200);
      change(user);
      await tell(who, id);
      expect(await site.statusOf(key, '/admin')).toBe(status);
    });
  });

  it('keeps the keys under a new name, by which a later change finds them', async () => {
    const { user, who, key, id } = await site.enrol();
    user.name += '-new';
    site.users.add(who);
    expect([(await site.use(key)).json.name, (await site.use(key)).json.name]).toEqual([user.name, user.name]);
    expect([await idsOf(who), await idsOf({ name: user.name })]).toEqual([[], [id]]);
    user.disabled = true;
    await site.callers.changed({ name: user.name });
    expect(await site.statusOf(key)).toBe(401);
  });

  it('inherits nothing with a name, and cannot be robbed through an old one', async () => {
    const { user, who, key, id } = await site.enrol();
    user.name += '-new';
    const heir = site.users.add(who);
    for (const step of ['has an heir', 'is free']) {
      expect([step, await idsOf(who), await site.keys.revoke(who, id)]).toEqual([step, [], false]);
      await site.callers.forget(who);
      site.users.rows.delete(heir);
    }
    expect(await site.statusOf(key)).toBe(200);
  });

  it.each<[string, (made) => unknown]>([
    ['a use', ({ key }) => site.use(key)],
    ['a list', ({ who }) => site.keys.list(who)],
  ])('gets the keys of the name under an id, by %s', async (_, touch) => {
    const made = await site.enrol({ uniqueId: undefined });
    const other = await site.keys.create(made.who, { label: 'unused' });
    made.user.uniqueId = `id of ${made.user.name}`;
    await touch(made);
    made.user.name += '-new';
    site.users.add(made.who);
    for (const { key } of [made, other]) expect((await site.use(key)).json.name).toBe(made.user.name);
  });

  it.each<[string, (user) => object, boolean]>([
    ['by name, while the account exists', ({ name }) => ({ name }), false],
    ['by name, once it is deleted', ({ name }) => ({ name }), true],
    ['by id, once it is deleted', byId, true],
  ])('loses them for good with Callers.forget %s', async (_, whoIs, isDeleted) => {
    const [{ user, who, key }, other] = [await site.enrol(), await site.enrol()];
    expect(await site.statusOf(key)).toBe(200);
    if (isDeleted) site.users.rows.delete(user);
    await site.callers.forget(whoIs(user) as never);
    site.users.rows.add(user);
    expect([await site.statusOf(key), await idsOf(who), await site.statusOf(other.key)]).toEqual([401, [], 200]);
  });

  it('can have keys listed and revoked while disabled', async () => {
    const { user, who, id } = await site.enrol();
    user.disabled = true;
    expect([await idsOf(who), await site.keys.revoke(who, id)]).toEqual([[id], true]);
  });

  it('is not the namesake in another store, and is refused once the store cannot be asked', async () => {
    const { who, key } = await site.enrol();
    const staff = inMemoryIdentityStore({ id: 'staff', callers: [{ callerName: who.name, password: 'x' }] });
    const alone = await startSite('express', { credentialStore, identityStores: [staff] });
    expect([await alone.statusOf(key), await alone.keys.list({ ...who, source: 'staff' })]).toEqual([401, []]);
    expect(alone.logs.join()).toContain('A key from "accounts" was refused');
    const users = new Users();
    users.add(who);
    const both = await startSite('express', { identityStores: [staff, accountIdentityStore({ accounts: users })] });
    const { id } = await both.keys.create({ ...who, source: 'staff' }, { label: 'ci' });
    for (const call of [
      () => both.keys.create(who, { label: 'ci' }),
      () => both.keys.list(who),
      () => both.keys.revoke(who, id),
    ])
      await expect(call()).rejects.toMatchObject({ code: 'AMBIGUOUS_CALLER' });
  });

  it('is the one who has a name now, and not a disabled namesake in another store', async () => {
    const [users, others] = [new Users(), new Users()];
    const identityStores = [
      accountIdentityStore({ accounts: users }),
      accountIdentityStore({ accounts: others, id: 'b' }),
    ];
    const { keys, enrol } = await startSite('express', { identityStores }, users);
    const { user, who, id } = await enrol();
    user.disabled = true;
    others.add(who);
    expect([await keys.list(who), await keys.revoke(who, id)]).toEqual([[], false]);
    expect(await keys.revoke({ ...who, source: 'accounts' }, id)).toBe(true);
  });

  it("does not lose them to an id that only a caller claims, as a token's sub", async () => {
    const { who, key } = await site.enrol({ uniqueId: undefined });
    await site.keys.list({ ...who, source: 'accounts', uniqueId: 'claimed' });
    expect(await site.statusOf(key)).toBe(200);
  });

  it('does not have them filed under the name in an old login, where Callers.forget would miss them', async () => {
    const user = site.users.add();
    const oldLogin = { name: `${user.name}-old`, ...byId(user as never) };
    const { key, id } = await site.keys.create({ name: user.name }, { label: 'ci' });
    expect(await idsOf(oldLogin)).toEqual([id]);
    user.disabled = true;
    await site.callers.forget({ name: user.name });
    user.disabled = false;
    expect(await site.statusOf(key)).toBe(401);
  });
});
