import type { OpenIdSettings } from './openid-schema.js';

/** A warning for each option that others leave without effect. */
export function idleOptions(settings: OpenIdSettings, path: string): string[] {
  const { privateKey, privateKeyId, clientSecret, tokenEndpointAuthMethod, providerMetadata, logout } = settings;
  const method = tokenEndpointAuthMethod ?? (privateKey === undefined ? 'client_secret_post' : 'private_key_jwt');
  const mayVerifyHmac =
    providerMetadata.idTokenSigningAlgorithmsSupported.constant?.some((name) => name.startsWith('HS')) ?? true;
  const found: [isIdle: boolean, option: string, cause: string][] = [
    [
      privateKey !== undefined && method !== 'private_key_jwt',
      'privateKey',
      `tokenEndpointAuthMethod is '${method}'. Remove one of the two`,
    ],
    [
      privateKeyId !== undefined && privateKey === undefined,
      'privateKeyId',
      'there is no privateKey. Add the key, or remove its id',
    ],
    [
      clientSecret.constant !== '' && !method.startsWith('client_secret') && !mayVerifyHmac,
      'clientSecret',
      `the client authenticates by '${method}'. Remove it, or set tokenEndpointAuthMethod`,
    ],
    [
      logout.requireTypedToken && logout.backChannelPath === undefined,
      'logout.requireTypedToken',
      'no logout token is taken. Set logout.backChannelPath',
    ],
    [
      logout.redirectParameter !== 'post_logout_redirect_uri' &&
        (logout.notifyProvider.constant === false || logout.redirectURI.constant === ''),
      'logout.redirectParameter',
      'no address is sent to the provider. Set logout.notifyProvider and logout.redirectURI',
    ],
  ];
  return found
    .filter(([isIdle]) => isIdle)
    .map(([, option, cause]) => `${path}.${option} has no effect, since ${cause}.`);
}
