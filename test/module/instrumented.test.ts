// `nest new` gives NestFactory this instrument, which puts a proxy around every provider and controller. Its module is
// left out, so nothing is sent anywhere.
import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Injectable, Scope, Sse, UnauthorizedException, UseGuards } from '@nestjs/common';
import { createObserveModule } from '@nestjs/observe';
import { PassportStrategy } from '@nestjs/passport';
import {
  type Caller,
  CurrentCaller,
  PermitAll,
  RolesAllowed,
  SecurityContext,
  SecurityGuard,
  UseMechanisms,
} from 'nestjs-jakarta-security';
import { passportAuthentication } from 'nestjs-jakarta-security/passport';
import { setTimeout } from 'node:timers/promises';
import { types } from 'node:util';
import { BasicStrategy } from 'passport-http';
import { map, merge, of, Subject, take } from 'rxjs';
import { basic, platforms, startApplication } from '../support/application.js';

const news = new Subject<void>();
const as = (name: string, password: string) => ({ headers: basic(name, password) });

@Injectable()
class Strategy extends PassportStrategy(BasicStrategy) {
  async validate(username: string, password: string) {
    await setTimeout(username === 'ann' ? 50 : 0);
    return password === 'right' && { username };
  }
}

@Injectable()
@RolesAllowed('**')
class Orders {
  list() {
    return 'orders';
  }
}

// A class for each application, since the module marks the methods of one that it has seen.
function controller() {
  @Controller()
  @RolesAllowed('**')
  class Routes {
    constructor(private readonly security: SecurityContext) {}

    @Get('me') me(@CurrentCaller() caller: Caller) {
      return caller.name;
    }
    @Get('admin') @RolesAllowed('admin') admin() {}
    @Get('publish') publish() {
      news.next();
    }
    @Sse('news') stream() {
      const name = () => ({ data: this.security.getCaller()?.name ?? 'nobody' });
      return merge(news.pipe(map(name)), of({ data: 'ready' })).pipe(take(2));
    }
  }
  return Routes;
}

/** Wraps a method in a function of another name, as decorators for timing or transactions do. */
const Wrapped: MethodDecorator = (_target, _key, descriptor: PropertyDescriptor) => {
  const method = descriptor.value;
  descriptor.value = function run(...args) {
    return method.apply(this, args);
  };
};

@Controller({ path: 'scoped', scope: Scope.REQUEST })
@PermitAll()
class Scoped {
  @Get('open') @Wrapped open() {}
  @Get('guarded') @UseGuards(SecurityGuard) @Wrapped guarded() {}
  @Get('admin') @RolesAllowed('admin') @Wrapped admin() {}
  @Get('strong') @RolesAllowed('**') @UseMechanisms('strong') @Wrapped strong() {}
  run() {}
}

const strong = { name: 'strong', validateRequest: (_request, _response, context) => context.doNothing() };

describe.each(platforms)("under Nest's instrument on %s", (platform) => {
  const start = () =>
    startApplication(platform, {
      instrument: createObserveModule().ObserveInstrument,
      controllers: [controller(), Scoped],
      providers: [Strategy, Orders],
      security: { mechanisms: [passportAuthentication({ strategy: Strategy }), strong] },
    });

  it("gives each request its own verdict from a provider's strategy", async () => {
    const app = await start();
    expect(types.isProxy(app.nest.get(Strategy))).toBe(true);
    const replies = await Promise.all([
      app.request('/me', as('ann', 'wrong')),
      app.request('/me', as('ann', 'right')),
      app.request('/me', as('bob', 'right')),
      app.request('/admin', as('bob', 'right')),
    ]);
    expect(replies.map(({ status, text }) => (status === 200 ? text : status))).toEqual([401, 'ann', 'bob', 403]);
  });

  it.each([
    ['open', [200, 200]],
    ['guarded', [401, 200]],
    ['admin', [401, 403]],
    ['strong', [401, 401]],
  ])("knows the rules of a request-scoped controller's wrapped handler: %s", async (path, expected) => {
    const app = await start();
    const replies = [await app.request(`/scoped/${path}`), await app.request(`/scoped/${path}`, as('bob', 'right'))];
    expect(replies.map(({ status }) => status)).toEqual(expected);
  });

  it("keeps a stream in its own request's scope", async () => {
    const app = await start();
    const stream = await fetch(`${app.url}/news`, as('bob', 'right'));
    await app.request('/publish', as('root', 'right'));
    expect((await stream.text()).match(/(?<=data: )\w+/g)).toEqual(['ready', 'bob']);
  });

  it("admits its own application's caller to a service, and no other's", async () => {
    const [own, other] = [await start(), await start()];
    const callFrom = ({ nest }) => nest.get(SecurityContext).runAs({ name: 'job' }, () => own.nest.get(Orders).list());
    expect(callFrom(own)).toBe('orders');
    expect(() => callFrom(other)).toThrow(UnauthorizedException);
  });
});
