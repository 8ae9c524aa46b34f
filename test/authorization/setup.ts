import { fileURLToPath } from 'node:url';
import { basicAuthentication, inMemoryIdentityStore } from 'nestjs-jakarta-security';
import { basic, type TestApplication } from '../support/application.js';
import { serveFiles } from '../support/static-files.js';

export const login = {
  mechanisms: [basicAuthentication({ realmName: 'test' })],
  identityStores: [
    inMemoryIdentityStore({
      callers: ['member', 'admin'].map((name) => ({ callerName: name, password: 'pw', groups: [name] })),
    }),
  ],
};

export const admin = basic('admin', 'pw');
export const callers: Record<string, string>[] = [{}, basic('member', 'pw'), admin];

/** What an anonymous caller, a member and an admin get. */
export const OPEN = [200, 200, 200];
export const ANY = [401, 200, 200];
export const MEMBER = [401, 200, 403];
export const ADMIN = [401, 403, 200];
export const NOBODY = [403, 403, 403];

export function statuses(app: TestApplication, path: string, method = 'GET') {
  return Promise.all(callers.map(async (headers) => (await app.request(path, { method, headers })).status));
}

export function serveSite(nest) {
  serveFiles(nest, fileURLToPath(new URL('site', import.meta.url)));
}
