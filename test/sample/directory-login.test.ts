import { beforeAll, expect, it } from '@jest/globals';
import { startSample } from '../support/sample.js';
import type { ServerProcess } from '../support/server-process.js';
import { describeWithSlapd } from '../support/slapd.js';

describeWithSlapd('the sample with LDAP_URL', (slapd) => {
  let sample: ServerProcess;

  const me = (headers: Record<string, string>) => fetch(`${sample.url}/api/me`, { headers });
  const basic = (pair: string) => ({ authorization: `Basic ${btoa(pair)}` });

  /** Logs in by the form, and gives the remember-me cookie alone. */
  async function remember(name: string, password: string) {
    const { headers } = await fetch(`${sample.url}/j_security_check`, {
      method: 'POST',
      redirect: 'manual',
      headers: { origin: sample.url },
      body: new URLSearchParams({ j_username: name, j_password: password, j_remember_me: 'on' }),
    });
    const cookie = headers.getSetCookie().findLast((line) => /^JREMEMBERMEID=[^;]/.test(line));
    if (!cookie) throw new Error(`${name} was not remembered`);
    return { cookie: cookie.replace(/;.*/, '') };
  }

  beforeAll(async () => {
    await slapd.addGroup('member', [await slapd.addPerson('alice', 'alice-secret')]);
    const { bindDn, bindDnPassword } = slapd.service;
    sample = await startSample({ LDAP_URL: slapd.url, LDAP_BIND_DN: bindDn, LDAP_BIND_PASSWORD: bindDnPassword });
  }, 120_000);

  it('admits the callers of both stores', async () => {
    expect(await (await me(basic('alice:alice-secret'))).json()).toEqual({ name: 'alice', groups: ['member'] });
    expect((await me(basic('alice:wrong'))).status).toBe(401);
    expect((await me(basic('member:member-demo'))).status).toBe(200);
  });

  it('gives a remembered login the present groups', async () => {
    const dn = await slapd.addPerson('Doe, John (*)', 'secret');
    const before = await slapd.addGroup('before', [dn]);
    const cookie = await remember('Doe, John (*)', 'secret');
    await slapd.remove(before);
    await slapd.addGroup('after', [dn]);
    expect(await (await me(cookie)).json()).toEqual({ name: 'Doe, John (*)', groups: ['after'] });
  });

  it("does not take the directory's admin for the database's", async () => {
    await slapd.addPerson('admin', 'secret');
    expect(await (await me(await remember('admin', 'secret'))).json()).toEqual({ name: 'admin', groups: [] });
  });

  it('ends the remembered login of a removed person, even if the name is given to another', async () => {
    const dn = await slapd.addPerson('leaver', 'secret');
    const [first, second] = [await remember('leaver', 'secret'), await remember('leaver', 'secret')];
    await slapd.remove(dn);
    expect((await me(first)).status).toBe(401);
    await slapd.addPerson('leaver', 'another');
    expect((await me(second)).status).toBe(401);
  });

  it('keeps a remembered login through an outage', async () => {
    const cookie = await remember('alice', 'alice-secret');
    await slapd.kill();
    expect((await me(cookie)).status).toBe(503);
    expect((await me(basic('member:member-demo'))).status).toBe(200);
    await slapd.restart();
    expect(await (await me(cookie)).json()).toEqual({ name: 'alice', groups: ['member'] });
  });

  it('does not start on settings that it cannot use', async () => {
    await expect(startSample({ LDAP_URL: 'http://127.0.0.1' })).rejects.toThrow('LDAP_URL must be');
    const halfAccount = { LDAP_URL: slapd.url, LDAP_BIND_DN: slapd.service.bindDn };
    await expect(startSample(halfAccount)).rejects.toThrow('must be set together');
  });
});
