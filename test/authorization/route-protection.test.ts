import { describe, expect, it } from '@jest/globals';
import { All, Controller, Get, Post } from '@nestjs/common';
import {
  basicAuthentication,
  DenyAll,
  formAuthentication,
  inMemoryIdentityStore,
  PermitAll,
  RolesAllowed,
  RouteProtections,
  ScopesAllowed,
  UseMechanisms,
} from 'nestjs-jakarta-security';
import { fileURLToPath } from 'node:url';
import { platforms, startApplication } from '../support/application.js';
import { serveFiles } from '../support/static-files.js';

@Controller()
class Site {
  @Get('reports') @RolesAllowed('staff', 'audit') @ScopesAllowed('read') @UseMechanisms('api') reports() {}
  @Get('login') login() {}
  @Get('admin/users') @RolesAllowed('staff') users() {}
  @Get('docs/:id') @PermitAll() doc() {}
  @Post('closed') @DenyAll() closed() {}
  @All('hook') hook() {}
}

const identityStores = [
  inMemoryIdentityStore({
    callers: [
      { callerName: 'reza', password: 'secret1', groups: ['admin', 'staff'] },
      { callerName: 'eve"x', password: 'secret2', groups: ['admin'] },
    ],
  }),
];
const constraints = [
  { urlPatterns: ['/admin/*', '/docs/secret'], rolesAllowed: ['admin'] },
  { urlPatterns: ['/hook'], methods: ['POST'], permitAll: true },
];
const files = fileURLToPath(new URL('./site', import.meta.url));

describe.each(platforms)('on %s', (platform) => {
  const start = (security = {}, setup = {}) =>
    startApplication(platform, {
      controllers: [Site],
      security: {
        mechanisms: [basicAuthentication({ name: 'api' }), formAuthentication({ name: 'web' })],
        identityStores,
        constraints,
        protectAllRoutes: true,
        ...security,
      },
      ...setup,
    });
  const matching = (app, pattern) => app.logs.filter((line) => pattern.test(line));

  it('lists what protects each route, as requests find it, and logs nothing unasked', async () => {
    const app = await start();
    const table = app.nest.get(RouteProtections).list();
    expect(JSON.parse(JSON.stringify(table))).toEqual(table);
    expect(table.map(({ method, path, access, decidedBy }) => [method, path, access, ...decidedBy])).toEqual([
      ['GET', '/admin/users', 'restricted', 'constraint /admin/* (role admin)', '@RolesAllowed(staff)'],
      ['POST', '/closed', 'denied', '@DenyAll()'],
      ['GET', '/docs/:id', 'public', '@PermitAll()'],
      ['ALL', '/hook', 'denied', 'constraint /hook (nobody, as the method is not covered)', 'protectAllRoutes'],
      ['POST', '/hook', 'authenticated', 'constraint /hook (everyone)', 'protectAllRoutes'],
      ['GET', '/login', 'public', 'a page of the login dialog'],
      ['GET', '/reports', 'restricted', '@RolesAllowed(staff, audit) and @ScopesAllowed(read)', '@UseMechanisms(api)'],
    ]);
    expect(table[0]).toMatchObject({
      handler: 'Site.users',
      roles: [['admin'], ['staff']],
      mechanisms: ['api', 'web'],
    });
    expect(table[2].exceptions).toMatchObject([{ path: '/docs/secret', roles: [['admin']] }]);
    expect(table[6]).toMatchObject({ roles: [['audit', 'staff']], scopes: [['read']], mechanisms: ['api'] });
    const statuses = [];
    for (const path of ['/docs/1', '/docs/secret', '/hook', '/login']) statuses.push((await app.request(path)).status);
    expect(statuses).toEqual([200, 401, 403, 200]);
    expect(matching(app, /Site\.|verdict|no known/)).toEqual([]);
    await app.close();
  });

  it('logs the table and each decision when asked', async () => {
    const app = await start({ logging: { routes: true, decisions: true } });
    expect(matching(app, /^GET +\/admin\/users +Site.users +restricted +admin and staff +- +api, web/)).toHaveLength(1);
    const explain = async (path, options?) => {
      app.logs.length = 0;
      await app.request(path, options);
      expect(new Set(app.logs.map((line) => /^\[\w{8}\]/.exec(line)[0])).size).toBe(1);
      expect(app.logs.join()).not.toMatch(/secret\d|hush/);
      return app.logs.map((line) => line.replace(/^\S+ GET \S+ | Security$/g, ''));
    };
    const as = (name, password) => ({ headers: { authorization: `Basic ${btoa(`${name}:${password}`)}` } });
    const caller = 'caller: "eve\\"x" by "api", roles ["admin"], scopes []';
    expect(await explain('/admin/users?key=hush', as('eve"x', 'secret2'))).toEqual([
      'url: constraint /admin/* (role admin)',
      'admits: role admin',
      'mechanism "api": SUCCESS',
      caller,
      'verdict: goes on',
      'route: Site.users, @RolesAllowed(staff)',
      'admits: role staff, and role admin',
      caller,
      'verdict: refused with 403',
    ]);
    expect((await explain('/admin/users', as('reza', 'secret1'))).at(-1)).toBe('verdict: goes on');
    expect((await explain('/hook;id=hush')).at(-1)).toBe('verdict: refused with 403');
    await app.close();
  });

  it('warns of the patterns that match nothing, and of no other', async () => {
    const urlPatterns = [
      '/admn/*',
      '/api/admin/*',
      '/api/docs/7',
      '/api/nothing',
      '/files/a/*',
      '/tools/*',
      '/j_security_check',
    ];
    const app = await start(
      { constraints: [{ urlPatterns, rolesAllowed: ['admin'] }] },
      {
        configure: (consumer) => consumer.apply((_request, _response, next) => next()).forRoutes('{*all}'),
        main(nest) {
          nest.setGlobalPrefix('api');
          nest.enableCors();
          nest.use('/tools/queue', (_request, response) => response.end());
          serveFiles(nest, files, '/files');
        },
      },
    );
    expect(matching(app, /no known/).map((line) => /^The (.*?") /.exec(line)[1])).toEqual([
      'pattern "/admn/*"',
      'pattern "/api/nothing"',
      'login page "/login"',
    ]);
    await app.close();
  });

  it('takes a file server at the root to serve any path', async () => {
    const app = await start(
      {},
      {
        controllers: [],
        main: (nest) => serveFiles(nest, files),
      },
    );
    expect(matching(app, /no known/)).toEqual([]);
    await app.close();
  });
});
