import { describe, expect, it } from '@jest/globals';
import { Controller, Get, Sse } from '@nestjs/common';
import { RolesAllowed, SecurityContext } from 'nestjs-jakarta-security';
import { EventEmitter } from 'node:events';
import { fromEvent, map, merge, of, share, Subject, switchMap, take } from 'rxjs';
import { platforms, startApplication } from '../support/application.js';

const news = new Subject<void>();
const shared = news.pipe(share());
const emitter = new EventEmitter();

@Controller()
@RolesAllowed('**')
class Feed {
  constructor(private readonly security: SecurityContext) {}

  private name = () => ({ data: this.security.getCaller()?.name ?? 'nobody' });

  @Sse('subject') subject() {
    return merge(news.pipe(map(this.name)), of({ data: 'ready' })).pipe(take(2));
  }
  @Sse('inner') async inner() {
    await Promise.resolve();
    return merge(of(1).pipe(switchMap(() => shared.pipe(map(this.name)))), of({ data: 'ready' })).pipe(take(2));
  }
  @Sse('emitter') events() {
    return merge(fromEvent(emitter, 'news').pipe(map(this.name)), of({ data: 'ready' })).pipe(take(2));
  }
  @Get('publish') publish() {
    news.next();
    emitter.emit('news');
    return this.name();
  }
}

const byName = {
  name: 'query',
  validateRequest: (request, _, context) => context.notifyContainerAboutLogin(request.getParameter('name')),
};

describe.each(platforms)('server-sent events on %s', (platform) => {
  it.each(['subject', 'inner', 'emitter'])("show each stream its own request's caller: %s", async (path) => {
    const app = await startApplication(platform, { controllers: [Feed], security: { mechanisms: [byName] } });
    expect((await app.request(`/${path}`)).status).toBe(401);
    const streams = await Promise.all(['ann', 'bob'].map((name) => fetch(`${app.url}/${path}?name=${name}`)));
    expect((await app.request('/publish?name=root')).json).toEqual({ data: 'root' });
    const texts = await Promise.all(streams.map((stream) => stream.text()));
    expect(texts.map((text) => text.match(/(?<=data: )\w+/g))).toEqual([
      ['ready', 'ann'],
      ['ready', 'bob'],
    ]);
  });
});
