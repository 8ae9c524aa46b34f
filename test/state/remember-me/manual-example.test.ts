import { readFileSync } from 'node:fs';
import { runInThisContext } from 'node:vm';
import { describe, expect, it } from '@jest/globals';
import * as security from 'nestjs-jakarta-security';
import ts from 'typescript';
import { platforms } from '../../support/application.js';
import { logIn, startSite } from '../sessions/setup.js';

/** Runs the example as the manual prints it. */
function storeOfManual(findAccount) {
  const page = readFileSync(new URL('../../../docs/remember-me.md', import.meta.url), 'utf8');
  const example = page.split(/^```\w*$/m).find((block) => block.includes('async revalidate('))!;
  const { outputText } = ts.transpileModule(example, { compilerOptions: { module: ts.ModuleKind.CommonJS } });
  const exported: any = {};
  runInThisContext(`(exports, require, findAccount) => {${outputText}}`)(exported, () => security, findAccount);
  return exported.store;
}

describe.each(platforms)("the manual's revalidate on %s", (platform) => {
  it.each([
    ["gives the account's groups to its owner", 'accounts', 200],
    ['gives none to a namesake of another source', 'guests', 401],
  ])('%s', async (_title, id, status) => {
    const { browser } = await startSite(platform, {
      mechanisms: [security.formAuthentication({ rememberMe: {} })],
      identityStores: [security.inMemoryIdentityStore({ id, callers: [{ callerName: 'ann', password: 'pw' }] })],
      rememberMeIdentityStore: storeOfManual(async () => ({ enabled: true, groups: ['bar'] })),
    });
    await logIn(browser, {}, ['ann', 'pw'], { j_remember_me: 'on' });
    browser.cookies.delete('sid');
    expect((await browser.send('/members', { headers: { 'sec-fetch-dest': 'empty' } })).status).toBe(status);
  });
});
