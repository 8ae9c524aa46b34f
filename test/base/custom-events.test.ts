import { beforeAll, describe, expect, it } from '@jest/globals';
import { platforms } from '../support/application.js';
import { type Part, startPart } from '../support/own-part.js';

declare module 'nestjs-jakarta-security' {
  interface CustomSecurityEvents {
    'terms.accepted': { version: string };
  }
}

describe.each(platforms)("a part's own event under %s", (platform) => {
  let part: Part;

  beforeAll(async () => {
    part = await startPart(platform, { logging: { events: true } });
  });

  it("reaches subscribers and the log with the request's facts, and long text cut", async () => {
    await part.run(({ application }) =>
      application.emitEvent('terms.accepted', { version: '\n'.repeat(2000) }, { name: 'ada', source: 'staff' }),
    );
    const facts = { name: 'ada', source: 'staff', mechanism: 'part', address: '192.0.2.1', path: '/members' };
    expect(part.events[0]).toMatchObject({ type: 'terms.accepted', version: '\n'.repeat(1024), ...facts });
    expect(part.logs.join()).toContain(JSON.stringify(part.events[0]));
  });

  it.each([
    ['a built-in type', 'login', {}],
    ['a type among its fields', 'terms.accepted', { type: 'login' }],
    ['a fact among its fields', 'terms.accepted', { address: '192.0.2.9' }],
    ['a field that the log cannot write', 'terms.accepted', { version: 1n }],
  ])('is refused with %s', (_title, type, fields) => {
    expect(() => part.services.emitEvent(type as 'terms.accepted', fields as never)).toThrow(/needs a type such as/);
  });
});
