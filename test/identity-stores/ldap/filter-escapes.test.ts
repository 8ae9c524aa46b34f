import { describe, expect, it } from '@jest/globals';
import { ldapIdentityStore } from 'nestjs-jakarta-security/ldap';
import { loginWith } from './logins.js';
import { scriptedDirectory } from './scripted-directory.js';

async function start(callerSearchFilter: string) {
  const { url, values } = await scriptedDirectory(() => []);
  return {
    values,
    login: await loginWith(ldapIdentityStore({ url, callerSearchBase: 'dc=test', callerSearchFilter })),
  };
}

describe('escaped bytes in a configured filter', () => {
  it('reach the server as those bytes', async () => {
    const { login, values } = await start(String.raw`(&(sn=Lu\c4\8di\C4\87\2a)(uid=%s))`);
    await login('reza');
    expect(values).toEqual(['sn=Lučić*']);
  });

  it('are not looked for in the name', async () => {
    const { login, values } = await start('(uid=%s)');
    await login(String.raw`\c4\8d\ff`);
    expect(values).toEqual([String.raw`uid=\c4\8d\ff`]);
  });

  it('are an error if they are not UTF-8, and nothing else is sent in their place', async () => {
    const { login, values } = await start(String.raw`(&(objectGUID=\ff\01)(uid=%s))`);
    const error = await login('reza').catch((fault) => fault);
    expect(`${error.message} ${error.cause?.message}`).toContain('not UTF-8');
    expect(values).toEqual([]);
  });
});
