import { ApiKeys } from 'nestjs-jakarta-security';
import { ACCOUNT, IN_USE, SCALES } from './cases.js';

const AT_ONCE = 4;

async function tokenOf(app, username) {
  const body = new URLSearchParams({ grant_type: 'password', username, password: ACCOUNT.password });
  const response = await fetch(`${await app.getUrl()}/auth/token`, { method: 'POST', body });
  if (!response.ok) throw new Error(`A token request gave ${response.status}.`);
  return (await response.json()).access_token;
}

async function keyOf(app, name) {
  return (await app.get(ApiKeys).create({ name }, { label: 'benchmark' })).key;
}

/** Runs in the server's process. Issues a token or a key to each caller of the configuration, and gives those to use. */
export async function createCredentials(app, configuration) {
  const issue = configuration.startsWith('token') ? tokenOf : keyOf;
  const count = SCALES[configuration.split('-')[1]]?.sessions ?? 1;
  const step = Math.ceil(count / IN_USE);
  const used = [];
  let next = 0;
  async function work() {
    for (let n = next++; n < count; n = next++) {
      const credential = await issue(app, `caller${n}`);
      if (n % step === 0) used.push(credential);
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  return used;
}
