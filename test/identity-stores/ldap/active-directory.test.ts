import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { Controller, Get, UseGuards } from '@nestjs/common';
import { Attribute, Change } from 'ldapts';
import { basicAuthentication, type Caller, CurrentCaller, SecurityGuard } from 'nestjs-jakarta-security';
import { activeDirectoryIdentityStore, ldapIdentityStore } from 'nestjs-jakarta-security/ldap';
import { basic, type Platform, platforms, startApplication, type TestApplication } from '../../support/application.js';
import { describeFinding } from './domain-callers.js';
import { describeWithSamba } from '../../support/samba.js';

const PASSWORD = 'Caller-Secret-1';

@Controller('me')
@UseGuards(SecurityGuard)
class MeController {
  @Get()
  me(@CurrentCaller() { name, uniqueId, groups }: Caller) {
    return { name, uniqueId, groups: [...groups].sort() };
  }
}

const logIn = (app: TestApplication, name: string, password = PASSWORD) =>
  app.request('/me', { headers: basic(name, password) });

async function callerOf(app: TestApplication, name: string) {
  const response = await logIn(app, name);
  if (response.status !== 200) throw new Error(`${name} got ${response.status}:\n${app.logs.slice(-3).join('\n')}`);
  return JSON.parse(response.text);
}

describeWithSamba('the Active Directory store', (samba) => {
  const { domain, netbiosName, suffix } = samba;
  const dnOf = (cn: string) => `CN=${cn},CN=Users,${suffix}`;
  let aliceGuid: string | undefined;

  function start(platform: Platform, options: object) {
    const store = activeDirectoryIdentityStore({
      url: samba.ldapsUrl,
      domain,
      tlsOptions: { ca: samba.ca },
      ...options,
    });
    return startApplication(platform, {
      security: { mechanisms: [basicAuthentication()], identityStores: [store] },
      controllers: [MeController],
    });
  }

  beforeAll(async () => {
    await samba.asAdmin(async (client) => {
      const addUser = (name: string, attributes = {}, cn = name) => {
        const text = { objectClass: 'user', sAMAccountName: name, userPrincipalName: `${name}@${domain}` };
        return client.add(dnOf(cn), [
          ...Object.entries({ ...text, userAccountControl: '512', ...attributes }).map(
            ([type, value]) => new Attribute({ type, values: [value] }),
          ),
          new Attribute({ type: 'unicodePwd', values: [Buffer.from(`"${PASSWORD}"`, 'utf16le')] }),
        ]);
      };
      const addGroup = (name: string, ...members: string[]) =>
        client.add(dnOf(name), { objectClass: 'group', sAMAccountName: name, member: members.map(dnOf) });
      const replace = (dn: string, type: string, value: string) =>
        client.modify(dn, new Change({ operation: 'replace', modification: new Attribute({ type, values: [value] }) }));

      await replace(`CN=Partitions,CN=Configuration,${suffix}`, 'uPNSuffixes', 'mail.example.test');
      for (const name of ['service', 'alice', 'contractor']) await addUser(name);
      await addUser('bob', { userPrincipalName: 'robert@mail.example.test' });
      await addUser('robert');
      await addUser('jdoe', {}, 'Doe\\, John (IT)');
      await addUser('user1', { userAccountControl: '514' });
      await addUser('user2', { accountExpires: '130000000000000000' });
      await addUser('user3', { pwdLastSet: '0' });
      await addUser('user4');
      await addGroup('inner', 'alice', 'Doe\\, John (IT)');
      await addGroup('outer', 'inner');
      await addGroup('temporary', 'contractor');
      await addGroup('visitors', 'temporary');
    });
    await samba.tool('user', 'setprimarygroup', 'contractor', 'temporary');
    await samba.tool('domain', 'passwordsettings', 'pso', 'create', 'strict', '1', '--account-lockout-threshold=1');
    await samba.tool('domain', 'passwordsettings', 'pso', 'apply', 'strict', 'user4');
    await samba.asAdmin((client) => expect(client.bind(dnOf('user4'), 'wrong')).rejects.toThrow('52e'));
    aliceGuid = /^objectGUID: (.+)$/m.exec(await samba.tool('user', 'show', 'alice'))?.[1];
  }, 120_000);

  it('has a server that sends referrals with a search of the domain', async () => {
    const found = await samba.asAdmin((client) => client.search(suffix, { filter: '(sAMAccountName=alice)' }));
    expect(found.searchReferences).not.toEqual([]);
  });

  const accounts = {
    'with a service account': { bindDn: `service@${domain}`, bindDnPassword: PASSWORD },
    'without a service account': {},
  };
  const service = () => ({ url: samba.ldapsUrl, tlsOptions: { ca: samba.ca }, ...accounts['with a service account'] });
  const startWith = (...identityStores) =>
    startApplication('express', {
      security: { mechanisms: [basicAuthentication()], identityStores },
      controllers: [MeController],
    });

  it('logs why an account was refused through ldapIdentityStore too', async () => {
    const search = { callerSearchBase: suffix, callerNameAttribute: 'sAMAccountName' };
    const app = await startWith(ldapIdentityStore({ ...service(), ...search }));
    expect([(await logIn(app, 'alice')).status, (await logIn(app, 'alice', 'wrong')).status]).toEqual([200, 401]);
    expect(app.logs.join('\n')).not.toContain('refused');
    expect((await logIn(app, 'user3')).status).toBe(401);
    expect(app.logs.join('\n')).toContain('"user3": must change password (data 773)');
  });

  describeFinding(samba, service, PASSWORD);

  it('takes attributes by OID', async () => {
    const oids = { callerNameAttribute: '1.2.840.113556.1.4.656', groupNameAttribute: '2.5.4.3' };
    const app = await startWith(activeDirectoryIdentityStore({ ...service(), domain, ...oids }));
    const caller = await callerOf(app, 'ALICE');
    expect([caller.name, caller.groups]).toEqual([`alice@${domain}`, expect.arrayContaining(['inner'])]);
  });

  it('skips a group that lacks groupNameAttribute, with a warning', async () => {
    const app = await startWith(
      activeDirectoryIdentityStore({ ...service(), domain, groupNameAttribute: 'description' }),
    );
    expect((await callerOf(app, 'alice')).groups).toContain('All domain users');
    expect(app.logs.join('\n')).toContain(`"${dnOf('inner')}" is skipped`);
  });

  const cases = platforms.flatMap((platform) =>
    Object.entries(accounts).map(([mode, account]) => ({ platform, mode, account })),
  );

  describe.each(cases)('$mode, on $platform', ({ platform, account }) => {
    let app: TestApplication;
    beforeAll(async () => {
      app = await start(platform, account);
    });
    afterAll(() => app?.close());

    it.each(['alice', `${netbiosName}\\alice`, `alice@${domain}`, 'ALICE', 'example\\Alice'])(
      'gives %s the one principal and objectGUID, past the referrals',
      async (name) => {
        expect(aliceGuid).toMatch(/^[\da-f-]{36}$/);
        expect(await callerOf(app, name)).toMatchObject({ name: 'alice', uniqueId: aliceGuid });
        expect((await logIn(app, name, 'wrong')).status).toBe(401);
      },
    );

    it('takes a UPN with another suffix for its owner, not for the account named like its first part', async () => {
      expect((await callerOf(app, 'robert@mail.example.test')).name).toBe('bob');
      expect((await callerOf(app, 'robert')).name).toBe('robert');
    });

    it('finds an account with such a UPN by its other names too', async () => {
      for (const name of ['bob', `${netbiosName}\\bob`, `bob@${domain}`]) {
        expect((await callerOf(app, name)).name).toBe('bob');
      }
    });

    it.each(['OTHER\\alice', 'alice@other.example.test', 'ali*', 'nobody'])('refuses %s', async (name) => {
      expect((await logIn(app, name)).status).toBe(401);
    });

    it('refuses an empty password', async () => {
      expect((await logIn(app, 'alice', '')).status).toBe(401);
    });

    it.each(['alice', 'jdoe'])('finds the nested and the primary groups of %s', async (name) => {
      const { groups } = await callerOf(app, name);
      expect(groups).toEqual(expect.arrayContaining(['Domain Users', 'inner', 'outer']));
      expect(groups).not.toContain('temporary');
    });

    it('finds a changed primary group, and the groups that hold it', async () => {
      const { groups } = await callerOf(app, 'contractor');
      expect(groups).toEqual(expect.arrayContaining(['temporary', 'visitors']));
      expect(groups).not.toContain('inner');
    });

    it.each([
      ['user1', /disabled/],
      ['user2', /expired/],
      ['user3', /must.*change/],
      ['user4', /locked/],
    ])('refuses %s with %s in the log, and answers as for a wrong password', async (name, reason) => {
      app.logs.length = 0;
      const wrong = await logIn(app, 'alice', 'wrong');
      expect(app.logs.join('\n')).not.toMatch(reason);
      const refused = await logIn(app, name);
      expect([refused.status, refused.text]).toEqual([401, wrong.text]);
      expect(JSON.stringify(refused.headers)).not.toMatch(reason);
      expect(app.logs.join('\n')).toMatch(reason);
      expect(app.logs.join('\n')).not.toContain(PASSWORD);
    });

    it('gives only direct and primary groups without nestedGroups', async () => {
      const flat = await start(platform, { ...account, nestedGroups: false });
      expect((await callerOf(flat, 'jdoe')).groups).toEqual(['Domain Users', 'inner']);
      await flat.close();
    });

    it('says that the server demands TLS, and works with StartTLS', async () => {
      const plain = await start(platform, { ...account, url: samba.url, tlsOptions: undefined });
      expect((await logIn(plain, 'alice')).status).toBe(503);
      expect(plain.logs.join('\n')).toMatch(/The server demands TLS/);
      await plain.close();

      const upgraded = await start(platform, { ...account, url: samba.url, startTls: true });
      expect((await callerOf(upgraded, 'alice')).name).toBe('alice');
      await upgraded.close();
    });
  });
});
