import { describe, expect, it } from '@jest/globals';
import { inspect } from 'node:util';
import {
  BasicAuthenticationCredential,
  CredentialValidationResult,
  Password,
  RememberMeCredential,
  UsernamePasswordCredential,
} from 'nestjs-jakarta-security';

describe('credentials', () => {
  it.each([
    new Password('hunter2'),
    new UsernamePasswordCredential('reza', 'hunter2'),
    new BasicAuthenticationCredential(btoa('reza:hunter2')),
    new RememberMeCredential('hunter2'),
  ])('keep their secret out of inspect and JSON (%#)', (secret) => {
    expect(inspect(secret, { showHidden: true, depth: null }) + JSON.stringify(secret)).not.toContain('hunter2');
  });

  it('compare both name and password, until they are cleared', () => {
    const credential = new UsernamePasswordCredential('reza', 'secret1');
    expect([
      credential.compareTo('reza', 'secret1'),
      credential.compareTo('reza', 'secret'),
      credential.compareTo('Reza', 'secret1'),
    ]).toEqual([true, false, false]);
    credential.clear();
    expect([credential.isCleared(), credential.caller, credential.getPasswordAsString()]).toEqual([true, 'reza', '']);
  });

  it.each([
    ['reza:a:b', 'reza', 'a:b'],
    ['reza', 'reza', ''],
  ])('read the BASIC text %s', (text, caller, password) => {
    expect(new BasicAuthenticationCredential(btoa(text)).compareTo(caller, password)).toBe(true);
  });
});

describe('CredentialValidationResult', () => {
  it('copies the groups without duplicates', () => {
    const groups = ['a', 'b', 'a'];
    const result = CredentialValidationResult.valid({ caller: 'reza', groups });
    groups.push('admin');
    expect(result.callerGroups).toEqual(['a', 'b']);
  });

  it.each(['', '  ', undefined, { name: '' }])('refuses the caller %j', (caller) => {
    expect(() => CredentialValidationResult.valid({ caller: caller as string })).toThrow(TypeError);
  });

  it('has no caller unless it is VALID', () => {
    expect(CredentialValidationResult.INVALID_RESULT).toMatchObject({
      status: 'INVALID',
      callerPrincipal: undefined,
      callerGroups: [],
    });
  });
});
