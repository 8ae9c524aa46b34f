import { beforeAll, expect, it } from '@jest/globals';
import { passportAuthentication } from 'nestjs-jakarta-security/passport';
import LdapStrategy from 'passport-ldapauth';
import { basic, platforms } from '../../support/application.js';
import { describeWithSlapd } from '../../support/slapd.js';
import { inTurn, startSite } from '../../state/throttle/guessing-site.js';

describeWithSlapd('guessing through passport-ldapauth', (slapd) => {
  beforeAll(() => slapd.addPerson('ann', 'right'));

  const server = () => ({
    url: slapd.url,
    bindDN: slapd.service.bindDn,
    bindCredentials: slapd.service.bindDnPassword,
    searchBase: slapd.people,
    searchFilter: '(uid={{username}})',
  });
  const credentialsLookup = ({ headers }) => {
    const [name, pass] = atob(headers.authorization.slice(6)).split(':');
    return { name, pass };
  };
  const cases: [string, () => any, (password: string) => object][] = [
    ['its defaults', () => ({ server: server() }), (password) => ({ form: { username: 'ann', password } })],
    [
      'options for each request',
      () => (_request, done) => done(null, { server: server(), usernameField: 'u[id]', passwordField: 'p' }),
      (p) => ({ body: { u: { id: 'ann' }, p } }),
    ],
    [
      'a credentialsLookup',
      () => (done) => done(null, { server: server(), credentialsLookup }),
      (password) => ({ method: 'POST', headers: basic('ann', password) }),
    ],
  ];

  it.each(platforms.flatMap((platform) => cases.map((each) => [platform, ...each] as const)))(
    'ends in 429 on %s with %s',
    async (platform, _title, options, encode) => {
      const strategy = new LdapStrategy(options());
      const mechanisms = [passportAuthentication({ strategy, toCaller: ({ uid }) => ({ name: uid as string }) })];
      const site = await startSite(platform, { mechanisms, throttle: { maxFailures: 2 } });
      const guess = async (password: string) => (await site.request('/login', encode(password))).status;
      expect(await inTurn(['right', '', 'a', 'b', 'c', 'right'], guess)).toEqual([201, 400, 401, 401, 429, 429]);
    },
  );
});
