import { afterEach, describe, expect, it } from '@jest/globals';
import { Controller, Get, Injectable, Post, Sse, UseGuards, UseInterceptors } from '@nestjs/common';
import { MessageBody, SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import {
  basicAuthentication,
  CredentialValidationResult,
  CurrentCaller,
  PermitAll,
  RolesAllowed,
  SecurityContext,
  SecurityEvents,
  SecurityGuard,
  SessionRegistry,
} from 'nestjs-jakarta-security';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { from, interval, lastValueFrom, map } from 'rxjs';
import { WebSocket } from 'ws';
import { gate, sharedQueue } from '../context/shared-queue.js';
import { WatchedStore } from '../state/sessions/setup.js';
import { closeApplications, platforms, startApplication } from '../support/application.js';
import { passTime } from '../support/clock.js';
import { adapterFor, connect, libraries } from './socket-client.js';

const answer = (data) => ({ event: 'answer', data: data ?? 'nobody' });
const password = (name) => ({ authorization: `Basic ${btoa(`${name}:secret`)}` });
const token = (name) => ({ authorization: `Bearer ${name}` });
const ROUND_MS = 500;

async function until(condition: () => unknown) {
  for (let tries = 0; tries < 1000 && !condition(); tries++) await sleep(10);
  expect(condition()).toBeTruthy();
}

const timers: NodeJS.Timeout[] = [];
afterEach(() => timers.splice(0).forEach(clearInterval));
afterEach(closeApplications);

@Injectable()
class Vault {
  constructor(private readonly security: SecurityContext) {}

  /** What each timer got from its latest call. */
  readonly seen: Record<string, unknown> = {};

  @RolesAllowed('user') read() {
    return this.security.getCaller()?.name;
  }

  poll(place: string) {
    const call = () => {
      try {
        this.seen[place] = this.read();
      } catch {
        this.seen[place] = 'refused';
      }
    };
    call();
    timers.push(setInterval(call, 10));
  }
}

let queue;
const queuing = { intercept: (_, next) => from(queue(() => lastValueFrom(next.handle()))) };
const queuingGuard = { canActivate: (context) => queue(() => new SecurityGuard().canActivate(context)) };

@WebSocketGateway({ pingTimeout: 1_000_000_000 })
class Room {
  constructor(
    private readonly security: SecurityContext,
    private readonly vault: Vault,
  ) {}

  readonly clients: any[] = [];
  readonly steps: unknown[] = [];
  readonly slow = gate();

  private get name() {
    return this.security.getCaller()?.name;
  }

  handleConnection(client) {
    this.clients.push(client);
    this.vault.poll(`connection of ${this.name}`);
  }
  handleDisconnect() {
    this.steps.push(`${this.name} left`);
    this.vault.poll('disconnect');
  }
  broadcast(data) {
    for (const client of this.clients) {
      if (client.nsp) client.nsp.to(client.id).emit('answer', data);
      else client.send(JSON.stringify(answer(data)));
    }
  }
  @SubscribeMessage('poll') @RolesAllowed('user') poll() {
    this.vault.poll('handler');
    return answer('started');
  }
  @SubscribeMessage('note') note(@MessageBody() data) {
    this.steps.push(`${data} from ${this.name}`);
  }
  @SubscribeMessage('intercepted') @UseInterceptors({ intercept: (_, next) => next.handle() }) intercepted(
    @MessageBody() data,
  ) {
    this.note(data);
  }
  @SubscribeMessage('slow') async wait() {
    this.steps.push('waiting');
    await this.slow.opened;
    this.note('done');
  }
  @SubscribeMessage('queued') @UseInterceptors(queuing) queued(@CurrentCaller() caller) {
    return answer(caller?.name);
  }
  @SubscribeMessage('guarded') @UseGuards(queuingGuard) guarded(@CurrentCaller() caller) {
    return answer(caller?.name);
  }
}

@WebSocketGateway()
@RolesAllowed('user')
class Members extends Room {
  override handleConnection(client) {
    this.clients.push(client);
  }
}

@Controller()
class Account {
  constructor(
    private readonly security: SecurityContext,
    private readonly vault: Vault,
  ) {}

  @Get('login') @RolesAllowed('user') login() {}
  @Post('logout') @PermitAll() logout() {
    return this.security.logout();
  }
  @Sse('feed') @RolesAllowed('user') feed() {
    this.vault.poll(`stream of ${this.security.getCaller()?.name}`);
    return interval(20).pipe(map(() => ({ data: 'news' })));
  }
}

async function start(platform, library, { store = new WatchedStore(), gateway = Room } = {}) {
  const state = { checks: 0, delayMs: 0, groups: ['user'], spent: new Set<string>() };
  const passwords = {
    validate({ caller }) {
      state.checks++;
      return CredentialValidationResult.valid({ caller, groups: ['user'] });
    },
  };
  const tokens = {
    name: 'token',
    async validateRequest(request, _, context) {
      const name = /^Bearer (.+)/.exec(request.getHeader('authorization') ?? '')?.[1];
      if (state.delayMs) await sleep(state.delayMs);
      if (!name || state.spent.has(name)) return context.doNothing();
      if (name === 'ticket') state.spent.add(name);
      return context.notifyContainerAboutLogin(name, state.groups);
    },
  };
  const app = await startApplication(platform, {
    providers: [gateway, Vault],
    controllers: [Account],
    main: adapterFor(library),
    security: {
      mechanisms: [basicAuthentication({ autoApplySession: true }), tokens],
      identityStores: [passwords as any],
      session: { store },
    },
  });
  return {
    ...app,
    state,
    store,
    room: app.nest.get<Room>(gateway),
    seen: app.nest.get(Vault).seen,
    revokeAll: (name) => app.nest.get(SessionRegistry).revokeAll({ name }),
    open: (headers?) => connect(library, app.url, headers),
    async session(name) {
      const { headers } = await app.request('/login', { headers: password(name) });
      return { cookie: headers['set-cookie']![0]!.split(';')[0]! };
    },
  };
}

type Application = Awaited<ReturnType<typeof start>>;
type Ending = [string, (app: Application) => any, (app: Application, headers) => unknown];

const session = (app) => app.session('ann');
const onAnotherNode = async ({ store }) => (await start(platforms[0], 'ws', { store })).revokeAll('ann');
const endings: Ending[] = [
  ['revokeAll on another node', session, onAnotherNode],
  ['a logout', session, (app, headers) => app.request('/logout', { method: 'POST', headers })],
  ['the idle timeout', session, () => passTime(3 * 3_600_000)],
  ['revokeAll of a token that is still good', () => token('ann'), onAnotherNode],
  ['the end of a token', () => token('ann'), (app) => app.state.spent.add('ann')],
];

// What differs between the platforms is over once a socket is connected.
describe.each(libraries.map((library, index) => [library, platforms[index] ?? platforms[0]] as const))(
  'a %s socket on %s',
  (library, platform) => {
    it.each<Ending>([...endings, ['revokeAll of a password', () => password('ann'), (app) => app.revokeAll('ann')]])(
      'loses its timers’ caller and its broadcasts after %s',
      async (_, credential, end) => {
        const app = await start(platform, library);
        const headers = await credential(app);
        const [ann, bo, stranger] = [await app.open(headers), await app.open(token('bo')), await app.open()];
        await ann.ask('poll');
        await sleep(30);
        expect(app.seen).toMatchObject({ handler: 'ann', 'connection of ann': 'ann' });
        await end(app, headers);
        expect(await ann.next()).toBe('UNAUTHENTICATED');
        app.room.broadcast('secret');
        expect([await bo.next(), await stranger.next()]).toEqual(['secret', 'secret']);
        expect(await Promise.race([ann.next(), sleep(50, 'nothing')])).toBe('nothing');
        expect(app.seen).toMatchObject({
          handler: 'refused',
          'connection of ann': 'refused',
          'connection of bo': 'bo',
        });
        await until(() => app.room.steps.includes('ann left') && app.seen.disconnect === 'refused');
      },
    );

    it('is dismissed when its caller loses the role that let it in', async () => {
      const app = await start(platform, library, { gateway: Members });
      const ann = await app.open(token('ann'));
      app.state.groups = ['guest'];
      expect(await ann.next()).toBe('FORBIDDEN');
    });

    it('is checked without a write, an event or a password check, and outlasts a short outage', async () => {
      const app = await start(platform, library);
      const clients = [await app.open(await app.session('ann')), await app.open(token('ticket'))];
      const events: string[] = [];
      clients.push(await app.open(password('bo')));
      app.nest.get(SecurityEvents).events$.subscribe(({ type }) => events.push(type));
      app.store.calls = [];
      app.state.checks = 0;
      await sleep(1.2 * ROUND_MS);
      app.store.fail();
      await until(() => events.includes('outage'));
      app.store.before = undefined;
      expect([[...new Set(app.store.calls)], [...new Set(events)], app.state.checks]).toEqual([['get'], ['outage'], 0]);
      passTime(120_000);
      await sleep(1.2 * ROUND_MS);
      expect(app.store.calls).not.toContain('touch');
      app.room.broadcast('news');
      expect(await Promise.all(clients.map((client) => client.next()))).toEqual(['news', 'news', 'news']);
    });

    it('keeps the caller of a running handler after a disconnect, but not that of a timer', async () => {
      const app = await start(platform, library);
      const ann = await app.open(token('ann'));
      await ann.ask('poll');
      ann.send('slow');
      await until(() => app.room.steps.includes('waiting'));
      const [client] = app.room.clients;
      if (client.nsp) client.disconnect();
      else client.close();
      await until(() => app.seen.handler === 'refused' && app.seen['connection of ann'] === 'refused');
      app.room.slow.open();
      await until(() => app.room.steps.length === 3);
      expect(app.room.steps).toEqual(['waiting', 'ann left', 'done from ann']);
    });

    it.each([
      ['queued', 'nobody'],
      ['guarded', 'UNAUTHENTICATED'],
    ])('has its own caller in a shared queue: %s', async (message, anonymous) => {
      const app = await start(platform, library);
      const shared = sharedQueue();
      queue = shared.queue;
      const clients = [await app.open(token('ann')), await app.open(token('vi')), await app.open()];
      expect(await shared.fill(clients.map((client) => () => client.ask(message)))).toEqual(['ann', 'vi', anonymous]);
    });
  },
);

it('dismisses a socket whose login cannot be checked for a minute', async () => {
  const app = await start(platforms[0], 'ws');
  const ann = await app.open(await app.session('ann'));
  app.store.fail();
  passTime(60_000);
  expect(await ann.next()).toBe('SERVICE_UNAVAILABLE');
});

describe.each(platforms)('on %s', (platform) => {
  it.each(['note', 'intercepted'])('handleDisconnect runs after the last messages have started: %s', async (event) => {
    const app = await start(platform, 'ws');
    const socket = new WebSocket(app.url.replace('http', 'ws'), { headers: token('ann') });
    await once(socket, 'open');
    app.state.delayMs = 20;
    for (const data of [1, 2]) socket.send(JSON.stringify({ event, data }));
    socket.close();
    await until(() => app.room.steps.includes('ann left'));
    expect(app.room.steps).toEqual(['1 from ann', '2 from ann', 'ann left']);
  });

  it.each(endings)('an event stream ends after %s', async (_, credential, end) => {
    const app = await start(platform, 'ws');
    const headers = await credential(app);
    const other = (await fetch(`${app.url}/feed`, { headers: token('bo') })).body!.getReader();
    const stream = await fetch(`${app.url}/feed`, { headers });
    await until(() => app.seen['stream of ann'] === 'ann');
    await end(app, headers);
    expect(await Promise.race([stream.text(), sleep(5000, 'still open', { ref: false })])).not.toBe('still open');
    await until(() => app.seen['stream of ann'] === 'refused');
    expect(await Promise.race([other.closed, sleep(20, 'still open')])).toBe('still open');
    await other.cancel();
  });
});
