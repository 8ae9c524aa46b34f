// Starts a configuration, and prepares the requests that load it.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ACCOUNT, FLOOR_COOKIE, SCALES } from './cases.js';
import { send, signIn } from './load.js';

const PATH = '/area0/me';

const anonymous = () => ({ requests: [[PATH, 'Accept', '*/*']], caller: 'anonymous' });
const basic = () => ({ requests: [[PATH, 'Authorization', `Basic ${btoa(`${ACCOUNT.name}:${ACCOUNT.password}`)}`]] });
const directoryLogin = () => ({ ...basic(), pauseMs: 150 });
const bearer = (tokens) => ({ requests: tokens.map((token) => [PATH, 'Authorization', `Bearer ${token}`]) });
const oneToken = (_, tokens) => bearer(tokens.slice(0, 1));
const session = async ({ origin }) => ({ requests: [[PATH, 'Cookie', await signIn(origin)]] });

const issued = async ({ ask }) => ({ ...bearer(await ask('createCredentials')), caller: 'caller%d+' });

const everyRoute = ({ routes }) => ({
  requests: Array.from({ length: routes }, (_, n) => [`/area${n}/me`, 'Accept', '*/*']),
  caller: 'anonymous',
});

/** The load visits every route and every session in turn. */
async function crowd({ name, ask, bootMs }) {
  const { routes, sessions } = SCALES[name];
  const bootHeap = await ask('heap');
  const cookies = await ask('createSessions');
  await ask('drain');
  const heap = await ask('heap');
  return {
    requests: cookies.map((cookie, n) => [`/area${n % routes}/me`, 'Cookie', cookie]),
    caller: 'caller%d+',
    footprint: { bootMs, bootHeap, heap, sessionBytes: (heap - bootHeap) / sessions },
  };
}

const TRAFFIC = {
  bare: anonymous,
  'bare-small': () => everyRoute(SCALES.small),
  'bare-large': () => everyRoute(SCALES.large),
  'floor-public': anonymous,
  'floor-session': () => ({ requests: [[PATH, 'Cookie', FLOOR_COOKIE]] }),
  public: anonymous,
  session,
  'passport-session': session,
  redis: session,
  'passport-redis': session,
  bearer: oneToken,
  'new-bearer': (_, tokens) => bearer(tokens),
  // It keeps no cache, so every token is new to it.
  'passport-jwt': oneToken,
  token: issued,
  'token-redis': issued,
  'tokens-small': issued,
  'tokens-large': issued,
  key: issued,
  'key-redis': issued,
  'keys-small': issued,
  'keys-large': issued,
  basic,
  'passport-http': () => ({ ...basic(), slow: true }),
  ldap: directoryLogin,
  'passport-ldapauth': directoryLogin,
  small: crowd,
  large: crowd,
};

export async function startServer(name, { node, folder, tokens, ...settings }, defer) {
  const child = fork(new URL('application.js', import.meta.url), [JSON.stringify({ name, ...settings })], {
    execPath: node,
    // V8 would otherwise shrink each server between its rounds, taking a core from the next and its own compiled code.
    execArgv: ['--expose-gc', '--no-memory-reducer'],
  });
  const exit = once(child, 'exit');
  defer(() => child.kill() && exit);
  const ended = () => exit.then(([code, signal]) => Promise.reject(new Error(`${name} ended with ${code ?? signal}.`)));
  const answer = async () => (await Promise.race([once(child, 'message'), ended()]))[0];
  const ask = (command) => {
    child.send(command, () => {});
    return answer();
  };
  const server = { name, ask, line: 0, caller: ACCOUNT.name, ...(await answer()) };
  Object.assign(server, await TRAFFIC[name](server, tokens));

  const first = await send(server.origin, server.requests.at(-1));
  if (first.status !== 200) throw new Error(`${name} answered its caller with ${first.status}.`);
  if (server.caller !== 'anonymous') {
    const { status } = await fetch(server.origin + PATH, { redirect: 'manual' });
    if (![302, 303, 401].includes(status)) throw new Error(`${name} answered a stranger with ${status}.`);
  }
  server.requestFile = join(folder, `${settings.platform}-${name}.tsv`);
  await writeFile(server.requestFile, server.requests.map((request) => request.join('\t')).join('\n'));
  return server;
}
