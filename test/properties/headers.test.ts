import { expect } from '@jest/globals';
import { validateHeaderValue } from 'node:http';
import fc from 'fast-check';
import { isLocalUrl } from '../../lib/base/urls.js';
import { CrossSiteCheck } from '../../lib/http/cross-site-check.js';
import { PublicUrl } from '../../lib/http/public-url.js';
import { requestKind } from '../../lib/http/request-kind.js';
import { encodeUrl, originForm } from '../../lib/http/request-target.js';
import { RequestView } from '../../lib/http/request-view.js';
import { parseBasicHeader } from '../../lib/mechanisms/basic/basic-header.js';
import { bearerChallenge, parseBearerHeader } from '../../lib/mechanisms/bearer/bearer-header.js';
import { anyText, damage, holds, textOf } from './property.js';

const request = (headers, method = 'GET') => new RequestView({ method, url: '/', headers } as never);

holds('BASIC gives back the name and the password', fc.tuple(anyText, anyText), ([given, password]) => {
  const name = given.replaceAll(':', '');
  const credential = parseBasicHeader(`bAsIc  ${Buffer.from(`${name}:${password}`).toString('base64')}`);
  expect([credential?.caller, credential?.getPasswordAsString()]).toEqual([name, password]);
});

holds('a damaged BASIC header has no credential, or the one that it spells', damage, ({ apply }) => {
  const header = apply('Basic cmV6YTpzZWNyZXQx');
  const credential = parseBasicHeader(header);
  if (!credential) return;
  const bytes = Buffer.from(atob(header.replace(/^basic +|=+$/gi, '')), 'latin1');
  expect([bytes.toString(), bytes.toString('latin1')]).toContain(
    `${credential.caller}:${credential.getPasswordAsString()}`,
  );
});

holds('a bearer token is read under its own scheme alone', fc.stringMatching(/^[!-~]+$/), (token) => {
  expect(parseBearerHeader(`bEARER \t${token}`)).toBe(token);
  for (const start of ['Bearer', 'Basic ', 'x Bearer ']) expect(parseBearerHeader(start + token)).toBeUndefined();
});

holds('no realm breaks out of a challenge', anyText, (realm) => {
  const challenge = bearerChallenge({ realm });
  validateHeaderValue('www-authenticate', challenge);
  expect(challenge).toMatch(/^Bearer( realm="([^"\\]|\\["\\])*")?$/);
});

holds(
  'a cookie is found among any others, unless it comes twice',
  fc.tuple(anyText, textOf('xid', 'id2', 'ID', '=', ';', ' ', '"', '%', 'x=id=1')),
  ([value, others]) => {
    const own = `id=${encodeURIComponent(value)}`;
    expect(request({ cookie: `${others}; ${own};${others}` }).getCookie('id')).toBe(value);
    expect(request({ cookie: `${own};${others}; ${own}` }).getCookie('id')).toBeUndefined();
    expect(request({ cookie: others }).getCookie('id')).toBeUndefined();
  },
);

holds('any cookie value can be read', textOf('%', '%ff', '%2', '"', 'a', '='), (value) => {
  expect(request({ cookie: `id=${value}` }).getCookie('id')).toEqual(expect.any(String));
});

holds(
  'Fetch Metadata decides the kind of a request, whatever it accepts',
  textOf('text/html', '*/*', ',', ' ', 'x'),
  (accept) => {
    expect(requestKind(request({ accept, 'sec-fetch-dest': 'document' }))).toBe('navigation');
    expect(requestKind(request({ accept, 'sec-fetch-dest': 'image' }))).toBe('other');
    expect(requestKind(request({ accept, 'x-requested-with': '' }))).toBe('other');
    expect(requestKind(request({ accept })) === 'navigation').toBe(accept.includes('text/html'));
  },
);

const [OWN, TRUSTED] = ['https://app.example.com', 'https://admin.example.com'];
const crossSite = new CrossSiteCheck({ trustedOrigins: [TRUSTED] }, new PublicUrl(OWN));

holds('only an exact origin may send a POST', fc.tuple(fc.constantFrom(OWN, TRUSTED), damage), ([good, { apply }]) => {
  const origin = apply(good);
  expect(crossSite.isForged(request({ origin: good }, 'POST'))).toBe(false);
  expect(crossSite.isForged(request({ origin }, 'POST'))).toBe(origin.toLowerCase() !== OWN && origin !== TRUSTED);
});

const urlText = textOf(
  '/',
  '/',
  '\\',
  '.',
  '..',
  '%2e',
  '%2f',
  '\t',
  '\n',
  ' ',
  '@',
  ':',
  '?',
  '#',
  'a.test',
  'é',
  '\ud800',
);

holds('a local URL keeps a browser on the site', urlText, (rest) => {
  expect(isLocalUrl(`/page?${Buffer.from(rest).toString('hex')}`)).toBe(true);
  if (!isLocalUrl(`/${rest}`)) return;
  const location = encodeUrl(`/${rest}`);
  expect(location).toMatch(/^[!-~]+$/);
  const { origin, pathname } = new URL(location, OWN);
  expect([origin, new URL(pathname, OWN).origin]).toEqual([OWN, OWN]);
});

holds('an absolute request target loses its authority and nothing else', urlText, (rest) => {
  expect(originForm(`http://example.com:80/${rest}`)).toBe(`/${rest}`);
});
