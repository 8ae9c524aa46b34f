import { beforeAll, describe, expect, it } from '@jest/globals';
import { basicAuthentication, CredentialValidationResult, jsonAuthentication } from 'nestjs-jakarta-security';
import { once } from 'node:events';
import { WebSocket } from 'ws';
import { basic } from '../../support/application.js';
import { byId, logIn, type Node, post, Site, type User } from './setup.js';

const site = new Site();
const { users } = site;
let a: Node, b: Node;

/** Takes each ticket once, so that it cannot be asked about a connection again. */
const tickets = new Map<string, User>();
const ticketMechanism = {
  name: 'ticket',
  validateRequest(request, _response, context) {
    const user = tickets.get(request.getHeader('x-ticket'));
    if (!tickets.delete(request.getHeader('x-ticket'))) return context.doNothing();
    const { name: caller, groups, uniqueId: callerUniqueId } = user!;
    return context.notifyContainerAboutLogin(
      CredentialValidationResult.valid({ caller, groups, callerUniqueId, identityStoreId: 'accounts' }),
    );
  },
};

beforeAll(async () => {
  a = await site.startNode('fastify');
  b = await site.startNode('express', { mechanisms: [jsonAuthentication(), basicAuthentication(), ticketMechanism] });
}, 60_000);

type Headers = Record<string, string>;
const cookieOf = ({ cookies }) => ({ cookie: `sid=${cookies.get('sid')}` });

async function openSocket(headers: Headers) {
  const socket = new WebSocket(b.url.replace('http', 'ws'), { headers });
  await once(socket, 'open');
  const ended = once(socket, 'close');
  async function ask() {
    socket.send(JSON.stringify({ event: 'me' }));
    return JSON.parse((await once(socket, 'message'))[0]).data;
  }
  return { ended, ask, isOpen: () => socket.readyState === WebSocket.OPEN, close: () => socket.terminate() };
}

async function openStream(headers: Headers) {
  const aborter = new AbortController();
  const response = await fetch(`${b.url}/stream`, { headers, signal: aborter.signal });
  expect(response.status).toBe(200);
  let isOpen = true;
  const end = () => (isOpen = false);
  return { ended: response.text().then(end, end), isOpen: () => isOpen, close: () => aborter.abort() };
}

const CREDENTIALS: [string, (user: User) => Promise<Headers>][] = [
  ['a session', async (user) => cookieOf(await logIn(b, user))],
  ['a password', async ({ name }) => basic(name, 'secret')],
  ['a ticket', async (user) => (tickets.set(user.name, { ...user }), { 'x-ticket': user.name })],
];

describe.each([
  ['socket', openSocket],
  ['stream', openStream],
])('an idle %s', (_, open) => {
  it.each(CREDENTIALS)(
    'with %s ends once its user is disabled or loses its role, and else stays',
    async (_kind, credential) => {
      const changes = [{ groups: ['user', 'admin'] }, { disabled: true }, { groups: [] }];
      const all = changes.map(() => users.add());
      const [kept, ...lost] = await Promise.all(all.map(async (user) => open(await credential(user))));
      for (const [index, user] of all.entries()) await a.callers.changed(byId(Object.assign(user, changes[index])));
      await Promise.all(lost.map(({ ended }) => ended));
      expect(kept!.isOpen()).toBe(true);
      kept!.close();
    },
  );

  it('outlasts a new name, and a revokeAll that keeps its session', async () => {
    const user = users.add();
    const [here, there] = [await logIn(b, user), await logIn(b, user)];
    const [kept, lost] = [await open(cookieOf(here)), await open(cookieOf(there))];
    user.name += '-new';
    await a.callers.changed(byId(user));
    await post(here, '/others');
    await lost.ended;
    expect(kept.isOpen()).toBe(true);
    await a.registry.revokeAll({ name: user.name });
    await kept.ended;
  });
});

it.each(CREDENTIALS.slice(0, 2))("a socket's next message, with %s, has the new groups", async (_, credential) => {
  const user = users.add();
  const socket = await openSocket(await credential(user));
  user.groups = ['user', 'admin'];
  expect((await socket.ask()).groups).toEqual(['user']);
  await a.callers.changed({ name: user.name });
  expect((await socket.ask()).groups).toEqual(['user', 'admin']);
  socket.close();
});
