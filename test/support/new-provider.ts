import { jest } from '@jest/globals';
import type { Configuration } from 'oidc-provider';
import { newKeyPair } from './key-pair.js';

// oidc-provider warns of what is wrong only in production. Its other warnings, and everyone else's, are printed.
const EXPECTED = /oidc-provider.*(Unsupported runtime|in-memory adapter|failed to setup SSRF)/;

const warn = console.warn.bind(console);
console.warn = (...parts: unknown[]) => {
  if (!EXPECTED.test(String(parts[0]))) warn(...parts);
};

// Not a static import, which would warn before the filter is in place.
const { Provider } = await import('oidc-provider');
const key = newKeyPair().privateKey.export({ format: 'jwk' });

/** Makes an oidc-provider that has a signing key of its own. */
export function newProvider(issuer: string, configuration: Configuration) {
  // Under jest, structuredClone makes objects of another realm, which oidc-provider refuses as keys.
  const clone = jest
    .spyOn(globalThis, 'structuredClone')
    .mockImplementation((value) => JSON.parse(JSON.stringify(value)));
  try {
    return new Provider(issuer, { jwks: { keys: [key] }, ...configuration });
  } finally {
    clone.mockRestore();
  }
}
