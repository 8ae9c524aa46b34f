import { afterEach, describe, expect, it } from '@jest/globals';
import { Inject, RequestTimeoutException, UseGuards, UseInterceptors } from '@nestjs/common';
import { GraphQLModule, Query, Resolver, Subscription } from '@nestjs/graphql';
import { createClient } from 'graphql-ws';
import { CurrentCaller, RolesAllowed, SecurityContext, SecurityGuard, SessionRegistry } from 'nestjs-jakarta-security';
import { EventEmitter, on } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { from, lastValueFrom, throwError, timeout } from 'rxjs';
import WebSocket from 'ws';
import { gate, sharedQueue } from '../../context/shared-queue.js';
import { closeApplications, startApplication } from '../../support/application.js';
import { outcome, servers, U } from './setup.js';

const text = [() => String, { nullable: true }] as const;
const bus = new EventEmitter();
let queue;
let work: () => unknown;

const giveUp = timeout({ first: 10, with: () => throwError(() => new RequestTimeoutException()) });

@Resolver()
class Fields {
  constructor(@Inject(SecurityContext) private readonly security: SecurityContext) {}

  @Query(...text)
  @UseInterceptors({ intercept: (_, next) => from(queue(() => lastValueFrom(next.handle()))) })
  queued(@CurrentCaller() caller) {
    return caller && `${caller.name} and ${this.security.getCaller()?.name}`;
  }

  @Query(...text)
  @UseGuards({ canActivate: (context) => queue(() => new SecurityGuard().canActivate(context)) })
  guarded(@CurrentCaller() caller) {
    return caller?.name ?? 'let in';
  }

  @Query(...text) @UseInterceptors({ intercept: (_, next) => next.handle().pipe(giveUp) }) slow() {
    return work();
  }

  @Subscription(() => String, { resolve: ([id]) => id }) @RolesAllowed('**') events() {
    work();
    return on(bus, 'event');
  }
}

const byToken = {
  name: 'token',
  validateRequest: (request, _, context) =>
    context.notifyContainerAboutLogin(request.getHeader('authorization')?.slice('Bearer '.length)),
};

afterEach(closeApplications);

describe.each(servers)('a resolver with $name on $platform', ({ platform, driver }) => {
  async function start() {
    const app = await startApplication(platform, {
      imports: [GraphQLModule.forRoot({ autoSchemaFile: true, ...driver })],
      providers: [Fields],
      security: { mechanisms: [byToken] },
    });
    const ask = async (field, name?) => {
      const headers = name ? { authorization: `Bearer ${name}` } : {};
      return outcome((await app.request('/graphql', { body: { query: `{ ${field} }` }, headers })).json)[field];
    };
    return { ...app, ask, security: app.nest.get(SecurityContext) };
  }

  it.each([
    ['queued', ['ann and ann', 'vi and vi', null]],
    ['guarded', ['ann', 'vi', U]],
  ])('has its own caller in a shared queue: %s', async (field, expected) => {
    const { ask } = await start();
    const shared = sharedQueue();
    queue = shared.queue;
    expect(await shared.fill(['ann', 'vi', undefined].map((name) => () => ask(field, name)))).toEqual(expected);
  });

  it('keeps its caller after a timeout has answered, until it ends', async () => {
    const { ask, security } = await start();
    const [answered, ended] = [gate(), gate()];
    work = async () => {
      await answered.opened;
      const during = security.getCaller()?.name;
      setTimeout(() => ended.open([during, security.getCaller()?.name]), 20);
    };
    await ask('slow', 'ann');
    await sleep(20);
    answered.open();
    expect(await ended.opened).toEqual(['ann', undefined]);
  });

  it.each(['revokeAll', 'a disconnect'])('leaves a subscription’s timer no caller after %s', async (end) => {
    const { url, nest, security } = await start();
    const [started, anonymous] = [gate(), gate()];
    let timer;
    work = () =>
      (timer = setInterval(() => (security.getCaller() ? started : anonymous).open(security.getCaller()?.name), 10));
    const client = createClient({
      url: `${url.replace('http', 'ws')}/graphql`,
      webSocketImpl: WebSocket,
      connectionParams: { token: 'ann' },
      retryAttempts: 0,
    });
    const next = client
      .iterate({ query: 'subscription { events }' })
      .next()
      .then(
        ({ value }) => value?.data?.events ?? 'ended',
        () => 'ended',
      );
    try {
      expect(await started.opened).toBe('ann');
      await (end === 'revokeAll' ? nest.get(SessionRegistry).revokeAll({ name: 'ann' }) : client.dispose());
      expect(await Promise.race([anonymous.opened, sleep(5000, 'still ann', { ref: false })])).toBeUndefined();
      bus.emit('event', 'secret');
      if (end === 'revokeAll') expect(await next).toBe('ended');
    } finally {
      clearInterval(timer);
      await Promise.resolve(client.dispose()).catch(() => {});
    }
  });
});
