import { describe, expect, it } from '@jest/globals';
import { Inject, Injectable } from '@nestjs/common';
import {
  CallerOnlyCredential,
  CredentialValidationResult,
  IdentityStoreHandler,
  RememberMeCredential,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';
import { type Platform, platforms } from '../../support/application.js';
import { from, inTurn, startSite } from './guessing-site.js';

class PinCredential {
  constructor(
    readonly username: string,
    readonly pin: string,
  ) {}
}
class KeyCredential {
  constructor(readonly pin: string) {}
}
class TenantCredential extends UsernamePasswordCredential {
  get pin() {
    return this.getPasswordAsString();
  }
}

const nameAlone = (pin: string) => Object.assign(new CallerOnlyCredential('ann'), { pin });

async function startWith(platform: Platform, credentialOf: (pin: string) => object, throttle: object) {
  @Injectable()
  class PinMechanism {
    constructor(@Inject(IdentityStoreHandler) private readonly stores: IdentityStoreHandler) {}
    async validateRequest(request, _response, context) {
      const result = await this.stores.validate(credentialOf(request.getHeader('x-pin')));
      return result.status === 'VALID' ? context.notifyContainerAboutLogin(result) : context.responseUnauthorized();
    }
  }
  const validate = ({ pin }) =>
    pin === 'foreign'
      ? CredentialValidationResult.NOT_VALIDATED_RESULT
      : pin === 'right'
        ? CredentialValidationResult.valid({ caller: 'ann' })
        : CredentialValidationResult.INVALID_RESULT;
  const site = await startSite(platform, { mechanisms: [PinMechanism], identityStores: [{ validate }], throttle });
  return (pin: string) => site.attempt('', '', { 'x-pin': pin });
}

describe.each(platforms)('throttling beyond the built-in logins on %s', (platform) => {
  it.each<[string, (pin: string) => object, object, number]>([
    ['a class with a name, by name', (pin) => new PinCredential('ann', pin), { maxFailures: 2 }, 429],
    ['a subclass, by name', (pin) => new TenantCredential('ann', pin), { maxFailures: 2 }, 429],
    ['a class with no name, by address', (pin) => new KeyCredential(pin), { maxFailuresPerAddress: 2 }, 429],
    ['a class with no name, but not by name', (pin) => new KeyCredential(pin), { maxFailures: 2 }, 200],
    ['a name with no secret, by address', nameAlone, { maxFailuresPerAddress: 2 }, 429],
    ['a name with no secret, but not by name', nameAlone, { maxFailures: 2, maxFailuresPerName: 2 }, 200],
    [
      'no remember-me token',
      (pin) => Object.assign(new RememberMeCredential(pin), { pin }),
      { maxFailuresPerAddress: 2 },
      200,
    ],
  ])('counts %s', async (_title, credentialOf, throttle, last) => {
    const attempt = await startWith(platform, credentialOf, throttle);
    expect(await inTurn(['a', 'right', 'b', 'right'], attempt)).toEqual([401, 200, 401, last]);
  });

  it('does not count a credential that no store takes', async () => {
    const attempt = await startWith(platform, (pin) => new KeyCredential(pin), { maxFailuresPerAddress: 1 });
    expect(await inTurn(['foreign', 'foreign', 'right'], attempt)).toEqual([401, 401, 200]);
  });

  it('counts a check under runAs for the request that it is part of', async () => {
    const site = await startSite(platform, { throttle: { maxFailures: 2 } });
    const attempt = async (password: string, host = 1) =>
      (await site.request('/as-system', { body: { username: 'ann', password }, headers: from(host) })).status;
    expect(await inTurn(['a', 'b', 'right'], (password) => attempt(password))).toEqual([401, 401, 429]);
    expect(await attempt('right', 2)).toBe(201);
  });
});
