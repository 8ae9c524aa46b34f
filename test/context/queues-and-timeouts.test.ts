import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Injectable, RequestTimeoutException, UseGuards, UseInterceptors } from '@nestjs/common';
import { CurrentCaller, RolesAllowed, SecurityContext, SecurityGuard } from 'nestjs-jakarta-security';
import { AsyncResource } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { from, lastValueFrom, throwError, timeout } from 'rxjs';
import { platforms, startApplication } from '../support/application.js';
import { byHeader, gate, sharedQueue } from './shared-queue.js';

let security: SecurityContext;
let outer, inner;
let work: () => unknown;

@Injectable()
class Ledger {
  @RolesAllowed('**') read() {
    return 'read';
  }
}

@Controller()
class Pages {
  constructor(private readonly ledger: Ledger) {}

  @Get('who')
  @UseInterceptors({ intercept: (c, n) => outer(c, n) }, { intercept: (c, n) => inner(c, n) })
  async who(@CurrentCaller() caller) {
    await work();
    return { parameter: caller?.name ?? null, context: security.getCaller()?.name ?? null };
  }
  @Get('intercepted') @UseInterceptors({ intercept: (c, n) => outer(c, n) }) intercepted() {
    return work();
  }
  @Get('guarded')
  @UseGuards({ canActivate: (context) => outer(() => new SecurityGuard().canActivate(context)) })
  guarded(@CurrentCaller() caller) {
    return caller.name;
  }
  @Get('plain') plain() {
    return work();
  }
  @Get('ledger') @UseInterceptors({ intercept: (c, n) => outer(c, n) }) read() {
    return this.ledger.read();
  }
}

const pass = (_, next) => next.handle();
const run = (next) => lastValueFrom(next.handle());
const nameOf = (context) => context.switchToHttp().getRequest().headers['x-name'];
const as = (name) => ({ headers: name ? { 'x-name': name } : {} });
const callers = ['ann', 'vi', null];

describe.each(platforms)('a handler on %s', (platform) => {
  async function start(main?) {
    [outer, inner, work] = [pass, pass, () => {}];
    const setup = { controllers: [Pages], providers: [Ledger], security: { mechanisms: [byHeader] }, main };
    const app = await startApplication(platform, setup);
    security = app.nest.get(SecurityContext);
    return app;
  }

  const queued = (queue) => (_, next) => from(queue(() => run(next)));
  const standIn = (context, task) => security.runAs({ name: `for ${nameOf(context) ?? 'nobody'}` }, task);
  const standingIn = (context, next) => standIn(context, () => next.handle());
  const standIns = ['for ann', 'for vi', 'for nobody'];

  it.each<[string, (queue) => unknown[], unknown[]]>([
    ['a queue', (queue) => [queued(queue), pass], callers],
    ['a queue and another interceptor', (queue) => [pass, queued(queue)], callers],
    ['a bound task', (queue) => [(_, next) => from(queue(AsyncResource.bind(() => run(next)))), pass], callers],
    ['runAs behind a queue', (queue) => [queued(queue), standingIn], standIns],
    ['runAs before a queue', (queue) => [standingIn, queued(queue)], standIns],
    [
      'runAs in a queued task',
      (queue) => [(c, next) => from(queue(() => standIn(c, () => run(next)))), pass],
      standIns,
    ],
    ['runAs around a queue', (queue) => [(c, n) => standIn(c, () => queued(queue)(c, n)), pass], standIns],
    ['a runAs for other work', (queue) => [(c, n) => (standIn(c, () => ({})), queued(queue)(c, n)), pass], callers],
    [
      'runAs for one caller, around a queue',
      (queue) => [(c, n) => (nameOf(c) === 'ann' ? standIn(c, () => queued(queue)(c, n)) : queued(queue)(c, n)), pass],
      ['for ann', 'vi', null],
    ],
  ])('sees its own caller after %s', async (_, interceptors, expected) => {
    const app = await start();
    const { queue, fill } = sharedQueue();
    [outer, inner] = interceptors(queue);
    const replies = await fill(callers.map((name) => () => app.request('/who', as(name))));
    expect(replies.map(({ json }) => json)).toEqual(expected.map((name) => ({ parameter: name, context: name })));
  });

  it('calls a protected service as its own caller after a queue', async () => {
    const app = await start();
    const { queue, fill } = sharedQueue();
    outer = queued(queue);
    const replies = await fill(callers.map((name) => () => app.request('/ledger', as(name))));
    expect(replies.map(({ status }) => status)).toEqual([200, 200, 401]);
  });

  it('is guarded by its own caller in a queue that runs outside any request', async () => {
    const app = await start();
    outer = AsyncResource.bind(async (task) => task());
    const replies = [await app.request('/guarded', as('ann')), await app.request('/guarded')];
    expect([replies[0].text, replies[1].status]).toEqual(['ann', 401]);
  });

  it('does not inherit the runAs of a job that shares its queue', async () => {
    const app = await start();
    const { queue, fill } = sharedQueue();
    outer = queued(queue);
    const job = () => security.runAs({ name: 'system' }, () => queue(async () => {}));
    const [, reply] = await fill([job, () => app.request('/who')]);
    expect(reply.json).toEqual({ parameter: null, context: null });
  });

  const giveUp = timeout({ first: 10, with: () => throwError(() => new RequestTimeoutException()) });
  const answerEarly = (app) =>
    app.use((_, response, next) => {
      setTimeout(() => {
        response.statusCode = 408;
        response.end();
      }, 10);
      next();
    });

  // As connect-timeout does.
  const failEarly = (app) =>
    app.use((_request, _response, next) => {
      setTimeout(() => next(new RequestTimeoutException()), 10);
      next();
    });

  it.each<readonly [string, string, unknown]>([
    ['an interceptor', '/intercepted', undefined],
    ['middleware', '/plain', answerEarly],
    ...(platform === 'express' ? [['an error handler', '/plain', failEarly] as const] : []),
  ])('keeps its caller after %s has answered 408, until it ends', async (_, path, main) => {
    const app = await start(main);
    const [answered, ended] = [gate(), gate()];
    outer = (_context, next) => next.handle().pipe(giveUp);
    work = async () => {
      await answered.opened;
      const during = security.getCaller()?.name;
      setTimeout(() => ended.open([during, security.getCaller()?.name]), 20);
    };
    expect((await app.request(path, as('ann'))).status).toBe(408);
    await sleep(20);
    answered.open();
    expect(await ended.opened).toEqual(['ann', undefined]);
  });

  it('has its caller when it leaves a queue only after the 408', async () => {
    const app = await start();
    const [answered, ended] = [gate(), gate()];
    outer = (_, next) => from(answered.opened.then(() => run(next))).pipe(giveUp);
    work = () => ended.open(security.getCaller()?.name);
    expect((await app.request('/intercepted', as('ann'))).status).toBe(408);
    await sleep(20);
    answered.open();
    expect(await ended.opened).toBe('ann');
  });
});
