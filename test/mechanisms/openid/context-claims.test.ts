import { describe, expect, it } from '@jest/globals';
import { Claims, JwtClaims, OpenIdClaims, Scope } from 'nestjs-jakarta-security';

describe('Claims', () => {
  const claims = new Claims({
    text: 'a',
    int: 7,
    long: 2 ** 40,
    real: 1.5,
    list: ['a', 'b'],
    nested: { n: 1 },
    nil: null,
  });

  it('gives each claim in its type', () => {
    expect(claims.getStringClaim('text')).toBe('a');
    expect([claims.getIntClaim('int'), claims.getLongClaim('long')]).toEqual([7, 2 ** 40]);
    expect(claims.getDoubleClaim('real')).toBe(1.5);
    expect(claims.getNumericDateClaim('int')).toEqual(new Date(7000));
    expect(claims.getNested('nested')!.getIntClaim('n')).toBe(1);
    expect(['list', 'text', 'absent'].map((name) => claims.getArrayStringClaim(name))).toEqual([['a', 'b'], ['a'], []]);
  });

  it.each(['absent', 'nil', 'constructor'])('has no claim %s', (name) => {
    expect(claims.getStringClaim(name)).toBeUndefined();
  });

  it.each([
    ['getStringClaim', 'int'],
    ['getIntClaim', 'long'],
    ['getLongClaim', 'real'],
    ['getDoubleClaim', 'text'],
    ['getNumericDateClaim', 'text'],
    ['getNested', 'list'],
    ['getArrayStringClaim', 'nested'],
  ])('refuses %s of the claim %s', (getter, name) => {
    expect(() => claims[getter](name)).toThrow(`The claim "${name}" is not`);
  });
});

describe('JwtClaims', () => {
  it('is out of its time only beyond the skew', () => {
    const claims = new JwtClaims({ nbf: 100, exp: 200 });
    expect([205_000, 205_001].map((now) => claims.isExpired(() => now, true, 5000))).toEqual([false, true]);
    expect([95_000, 94_999].map((now) => claims.isBeforeValidity(() => now, true, 5000))).toEqual([false, true]);
  });

  it('is valid with an expiry ahead, and needs no nbf', () => {
    const now = Date.now() / 1000;
    const cases = [{ exp: now - 30 }, { exp: now - 90 }, { exp: now + 900, nbf: now + 300 }, {}];
    expect(cases.map((json) => new JwtClaims(json).isValid())).toEqual([true, false, false, false]);
  });
});

describe('OpenIdClaims', () => {
  it.each([
    { email_verified: true, phone_number_verified: false, updated_at: 60 },
    { email_verified: 'true', phone_number_verified: 'false', updated_at: '1970-01-01T00:01:00.000Z' },
  ])('gives the true types of %j', (json) => {
    const claims = new OpenIdClaims({ ...json, address: { country: 'NL' } });
    expect([claims.getEmailVerified(), claims.getPhoneNumberVerified()]).toEqual([true, false]);
    expect([claims.getUpdatedAt(), claims.getAddress()]).toEqual([60, { country: 'NL' }]);
  });

  it('requires a subject', () => {
    expect(new OpenIdClaims({ sub: 's' }).getSubject()).toBe('s');
    expect(() => new OpenIdClaims({}).getSubject()).toThrow('"sub" is missing');
  });
});

it('parses a scope into an ordered set', () => {
  expect(String(Scope.parse(' openid  email openid'))).toBe('openid email');
  expect([Scope.parse(' ').size, Scope.parse(undefined)]).toEqual([0, undefined]);
});
