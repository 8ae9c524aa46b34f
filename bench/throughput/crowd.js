// 100,000 logins over HTTP would take longer than the measurements. So one login is real, and the repository that
// stored it stores a copy for each other caller, under a cookie of their own.
import { newCookieValue, sessionKeyOf } from '../../dist/state/sessions/session-id.js';
import { SessionRepository } from '../../dist/state/sessions/session-repository.js';
import { ACCOUNT } from './cases.js';
import { signIn } from './load.js';

async function watchLogin(origin) {
  const { prototype } = SessionRepository;
  const create = Reflect.get(prototype, 'create');
  let seen;
  prototype.create = async function (...args) {
    seen = { repository: this, session: await create.apply(this, args) };
    return seen.session;
  };
  await signIn(origin);
  prototype.create = create;
  return seen;
}

/** Runs in the server's process, and gives the cookies. */
export async function createSessions(origin, count) {
  const { repository, session } = await watchLogin(origin);
  const template = JSON.stringify(session.content);
  const cookies = [];
  for (let n = 1; n <= count; n++) {
    const name = `caller${n}`;
    const value = newCookieValue({ name, source: session.caller.source });
    await repository.create(sessionKeyOf(value), JSON.parse(template.replaceAll(ACCOUNT.name, name)), []);
    // A login is followed by a request, which leaves the session decoded.
    await repository.use(sessionKeyOf(value));
    cookies.push(`sid=${value}`);
  }
  return cookies;
}
